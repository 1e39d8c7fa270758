"""Resolving the 90 degree ambiguity."""

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.costasqpsk import sync_word_cc
from support.helpers import flow, tag
from support.radios import wait_until
from support.transmitter import modulate, noise, random_symbols

WORD = "1ACFFC1D"
WORD_BITS = np.array([int(bit) for bit in "00011010110011111111110000011101"])


def framed(rng, count=3000, spacing=500):
    symbols = random_symbols(rng, count)
    signs = (1 - 2 * WORD_BITS) * np.sqrt(0.5)
    for start in range(100, count - 16, spacing):
        symbols[start : start + 16] = signs[0::2] + 1j * signs[1::2]
    return symbols


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("turn", [1, 1j, -1, -1j])
def test_every_orientation_is_undone_from_the_word_on(rng, turn, mirror):
    sent = framed(rng)
    run = flow(
        sync_word_cc(WORD),
        (sent.conj() if mirror else sent) * turn,
        [tag(2999, "last", 1)],
        chunk=37,
    )
    np.testing.assert_array_equal(run.symbols[100:], sent[100:])
    assert sorted(run.tags) == [(start, "sync_word", 0) for start in range(100, 3000, 500)] + [
        (2999, "last", 1)
    ]


def test_a_slip_is_followed_at_the_next_word_even_with_errors(rng):
    sent = framed(rng)
    sent[1600:1602] *= -1  # four wrong bits pass only where a word is due
    received = sent * np.where(np.arange(3000) < 1300, 1j, -1)
    symbols = flow(sync_word_cc(WORD), received).symbols
    np.testing.assert_array_equal(symbols[100:1300], sent[100:1300])
    np.testing.assert_array_equal(symbols[1600:], sent[1600:])


def test_a_word_that_is_the_same_on_both_axes_makes_no_mirror(rng):
    sent = random_symbols(rng, 500)
    sent[10:42] = (1 - 2 * WORD_BITS) * np.complex64(1 + 1j) * np.float32(0.5**0.5)
    for turn in (1, 1j, -1, -1j):
        np.testing.assert_array_equal(
            flow(sync_word_cc(f"0x{WORD}, {WORD.lower()}"), sent * turn).symbols[10:], sent[10:]
        )


def test_oqpsk_with_the_other_axis_leading(rng):
    sent = framed(rng)
    received = sent.imag[:-1] - 1j * sent.real[1:]
    np.testing.assert_array_equal(
        flow(sync_word_cc(WORD, modulation="oqpsk"), received).symbols[100:], sent[100:-1]
    )


def test_random_data_passes_unchanged(rng):
    symbols = random_symbols(rng, 300_001)
    np.testing.assert_array_equal(flow(sync_word_cc(WORD), symbols).symbols, symbols)


@pytest.mark.parametrize(
    "word", ["", "1AC", "XYZXYZXYZ", "1ACFFC1D,1A", "F" * 33, "1ACFFC1D,", "01111110"]
)
def test_a_bad_word_is_refused(word):
    with pytest.raises(ValueError, match="sync word must be 4 to 32 hexadecimal digits"):
        sync_word_cc(word)


def test_chance_matches_of_a_short_word_do_not_turn_the_symbols(rng):
    sent = random_symbols(rng, 400_000)
    signs = (1 - 2 * WORD_BITS[:16]) * np.sqrt(0.5)
    for start in range(0, len(sent), 2000):
        sent[start : start + 8] = signs[0::2] + 1j * signs[1::2]
    run = flow(sync_word_cc(WORD[:4]), sent * 1j)
    np.testing.assert_array_equal(run.symbols, sent)
    assert 200 <= len(run.tags) < 200 + 3 * len(sent) / 2**16


BINARY = "".join(map(str, WORD_BITS))


@pytest.mark.parametrize(
    "word", [BINARY, "0b" + BINARY, BINARY[:27], "1a cf fc 1d", f"{BINARY[::2]},{BINARY[1::2]}"]
)
def test_a_word_may_be_written_in_binary_or_with_spaces(rng, word):
    sent = framed(rng)
    run = flow(sync_word_cc(word), sent * 1j)
    assert [place for place, _, _ in run.tags] == list(range(100, 3000, 500))
    np.testing.assert_array_equal(run.symbols[100:], sent[100:])


def test_0x_makes_a_word_of_zeros_and_ones_hexadecimal(rng):
    symbols = random_symbols(rng, 100)
    symbols[20:36] = modulate(np.unpackbits(np.uint8([0x10, 0x11, 0x01, 0x10])))
    assert flow(sync_word_cc("0x10110110"), symbols).tags == [(20, "sync_word", 0)]


@pytest.mark.parametrize("level", [1e-3, 1, 300])
def test_weak_words_are_found_at_any_level_however_the_stream_is_cut(rng, level):
    """At 2 dB, one word in seven has no more than the one wrong bit that is safe anywhere."""
    sent = framed(rng, 30_000)
    received = (sent * 1j + noise(rng, len(sent), 10**-0.2)) * level
    run, in_pieces = (flow(sync_word_cc(WORD), received, chunk=chunk) for chunk in (None, 23))
    places = [place for place, _, _ in run.tags]
    assert places in (list(range(100, 30_000, 500)), list(range(600, 30_000, 500)))
    np.testing.assert_array_equal(run.symbols[600:], received[600:] * -1j)
    np.testing.assert_array_equal(in_pieces.symbols, run.symbols)
    assert in_pieces.tags == run.tags


def word_at(symbols, places, turn=1):
    for place in places:
        symbols[place : place + 16] = modulate(WORD_BITS) * turn
    return symbols


@pytest.mark.parametrize("words", [[100], [100, 700, 1900, 2300], [100, 600, 1100, 1600, 2100]])
def test_one_false_match_does_not_turn_a_lock(rng, words):
    sent = word_at(word_at(random_symbols(rng, 3000), words), [1250], 1j)
    run = flow(sync_word_cc(WORD), -sent, [tag(0, "lock", True)])
    np.testing.assert_array_equal(run.symbols[100:], sent[100:])
    assert [place for place, key, _ in run.tags if key == "sync_word"] == words


@pytest.mark.parametrize("words", [[100, 700, 1900, 2300], [100, 700, 1300, 1900, 2500]])
def test_a_hidden_slip_in_a_lock_is_mended_from_the_first_word_after_it(rng, words):
    sent = word_at(random_symbols(rng, 3000), words)
    received = sent * np.where(np.arange(3000) < 1500, -1, 1j)
    run = flow(sync_word_cc(WORD), received, [tag(0, "lock", True)])
    np.testing.assert_array_equal(run.symbols[1900:], sent[1900:])


def test_regular_words_of_either_sign_are_all_obeyed(rng):
    """A convolutional code behind differential coding inverts its word with the data."""
    words, signs = np.arange(100, 20_000, 500), np.r_[1, -1, 1, -1, rng.choice([1, -1], 36)]
    sent = word_at(random_symbols(rng, 20_000), words)
    received = sent * np.r_[1, signs][np.searchsorted(words, np.arange(20_000), "right")]
    run = flow(sync_word_cc(WORD), received, [tag(0, "lock", True)])
    np.testing.assert_allclose(run.symbols, sent, atol=1e-6)


def test_without_lock_tags_each_word_turns_its_burst(rng):
    words = [100, 700, 1900, 2300]
    sent = word_at(random_symbols(rng, 3000), words)
    received = sent * 1j ** np.searchsorted(words, np.arange(3000), "right")
    np.testing.assert_allclose(flow(sync_word_cc(WORD), received).symbols, sent, atol=1e-6)


def test_slots_that_are_often_left_out_are_not_made_up_for_long(rng):
    words = 100 + np.cumsum(rng.choice([200, 400], 200))
    run = flow(sync_word_cc(WORD), word_at(random_symbols(rng, 70_000), words))
    places = {place for place, _, _ in run.tags}
    assert places >= set(words)
    assert len(places) < len(words) + 20  # of 100 that were left out


def test_a_slip_is_mended_though_the_words_lie_further_apart_than_it_waits(rng):
    words = np.cumsum([100, 40_000, 41_000, 39_000, 42_000])
    sent = word_at(random_symbols(rng, 163_000), words)
    received = sent * np.where(np.arange(len(sent)) < 1500, -1, 1j)
    run = flow(sync_word_cc(WORD), received, [tag(0, "lock", True)])
    np.testing.assert_array_equal(run.symbols[words[2] :], sent[words[2] :])


def test_matches_of_a_short_word_between_locks_do_not_hide_the_true_one(rng):
    sent, starts = random_symbols(rng, 600_000), np.cumsum(rng.integers(9000, 20_000, 30))
    received, tags = sent.copy(), []
    for start in starts:
        sent[start : start + 8] = modulate(WORD_BITS[:16])
        received[start : start + 200] = sent[start : start + 200] * 1j ** rng.integers(4)
        tags += [tag(int(start), "lock", True), tag(int(start) + 200, "lock", False)]
    symbols = flow(sync_word_cc(WORD[:4]), received, tags).symbols
    inside = starts[:, None] + np.arange(180)
    np.testing.assert_allclose(symbols[inside], sent[inside], atol=1e-6)


def test_a_short_word_does_not_stay_at_twice_its_spacing(rng):
    sent, words = random_symbols(rng, 20_000), {*range(100, 20_000, 500)} - {600, 1600}
    for place in words:
        sent[place : place + 8] = modulate(WORD_BITS[:16])
    assert {place for place, _, _ in flow(sync_word_cc(WORD[:4]), sent).tags} >= words


@pytest.mark.parametrize("words", [[], range(1500, 60_000, 2000)])
def test_a_near_match_in_frames_that_repeat_is_no_word(rng, words):
    idle = word_at(random_symbols(rng, 2000), [300])
    idle[300:302] *= -1  # four wrong bits
    received = word_at(np.tile(idle, 30), words) + noise(rng, 60_000, 10**-0.2)
    places = {place for place, _, _ in flow(sync_word_cc(WORD), received).tags}
    assert len(places ^ set(words)) <= (2 if words else 4)  # of 30


def test_a_branch_that_rejoins_does_not_stall_behind_doubtful_words(rng):
    received = random_symbols(rng, 200_000) + noise(rng, 200_000, 1.0)
    graph, source = gr.top_block(), blocks.vector_source_c(received)
    join, sink = blocks.sub_cc(), blocks.vector_sink_c()
    graph.connect(source, sync_word_cc(WORD), join, sink)
    graph.connect(source, (join, 1))
    graph.start()
    try:
        wait_until(lambda: sink.nitems_read(0) == len(received))
    finally:
        graph.stop()
        graph.wait()
