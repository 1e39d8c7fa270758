"""The block that needs only a sample rate."""

import gc
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, costasqpsk, gr
from support.frames import PICSAT_FRAMES, ax25_frames
from support.helpers import Metered, cli, flow, tag, tags_of
from support.modulations import MODULATIONS
from support.radios import wait_until
from support.transmitter import insert_word, modulate, noise

from bench.air import Burst, Scene

RATE = 38_400  # samples a second
WORD = "1ACFFC1D352E853E0C"  # whole symbols of every size
PORTS = ("status", "trace", "packets", "frames", "soft_frames")


def framed(rng, count=3000, modulation="qpsk", lead=500, tail=500, ratio=4, offset=0.2):
    """A burst's bits, with the word every 1,000 symbols, and its samples at 20 dB."""
    bits = rng.integers(2, size=count * MODULATIONS[modulation].bits_per_symbol, dtype=np.uint8)
    insert_word(bits, WORD, 1000, modulation)
    burst = Burst(lead, modulate(bits, modulation), 20, offset)
    return bits, Scene([burst], lead + count + tail, modulation, ratio=ratio).samples(rng)


def wired(source, block, outputs=1, ports=PORTS):
    graph = gr.top_block()
    sinks = [blocks.vector_sink_c(), blocks.vector_sink_b(), blocks.vector_sink_f()][:outputs]
    graph.connect(*source, block)
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    stores = {port: blocks.message_debug() for port in ports}
    for port, store in stores.items():
        graph.msg_connect(block, port, store, "store")

    def messages(port, least=0):
        store = stores[port]
        wait_until(lambda: store.num_messages() >= least)
        return [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]

    return SimpleNamespace(graph=graph, sinks=sinks, messages=messages)


def through(block, samples, tags=(), chunk=10_000_000, **wiring):
    run = wired([blocks.vector_source_c(samples, False, 1, list(tags))], block, **wiring)
    run.graph.run(chunk)
    return run


@contextmanager
def running(block, *parts, tags=(), before=(), **wiring):
    """Behind a source that gives only what it is allowed to, and never ends."""
    source = Metered(np.concatenate([*parts, [0]]), tags)
    run = wired([source, *before], block, **wiring)

    def feed(count):
        end = source.nitems_written(0) + count
        source.allowed += count
        wait_until(lambda: source.nitems_written(0) == end)

    run.feed = feed
    run.graph.start()
    try:
        yield run
    finally:
        run.graph.stop()
        run.graph.wait()


def holds(packet, bits):
    return bits.tobytes() in packet[1].tobytes()


def found(run):
    return [value for _, key, value in tags_of(run.sinks[0]) if key in ("modulation", "rx_rate")]


@pytest.mark.parametrize("modulation", ["bpsk", "8psk"])
def test_it_gives_what_a_receiver_gives_that_was_told(rng, modulation, capfd):
    sent, samples = framed(rng, modulation=modulation)
    options = {"sync_word": WORD, "frame_bits": 600, "bits": True, "soft": True, "rolloff": 0.35}
    tags = [tag(0, "rx_freq", 1e8), tag(0, "rx_time", (7, 0.5)), tag(6001, "mine", 1)]
    block = costasqpsk.auto_receiver(RATE, 9600, **options)
    assert block.modulation() is None
    told = costasqpsk.receiver(RATE, 9600, modulation=modulation, **options)
    run, peer = (through(one, samples, tags, outputs=3) for one in (block, told))
    assert "".join(capfd.readouterr()).count("found ") == 1
    assert (block.modulation(), block.symbol_rate(), block.locked()) == (modulation, 9600, False)
    for sink, other in zip(run.sinks, peer.sinks, strict=True):
        np.testing.assert_array_equal(sink.data(), other.data())
        assert tags_of(sink)[:2] == [(0, "modulation", modulation), (0, "rx_rate", 9600)]
        assert tags_of(sink)[4:] == tags_of(other)[2:]
    assert holds(*run.messages("packets"), sent)
    for port, count in [("packets", 1), ("frames", 3), ("soft_frames", 3)]:
        assert len(run.messages(port)) == count
        for (figures, values), other in zip(run.messages(port), peer.messages(port), strict=True):
            np.testing.assert_array_equal(values, other[1])
            assert figures.pop("rx_time") == pytest.approx(other[0].pop("rx_time"))
            assert figures == pytest.approx(other[0], abs=0.006)
            assert figures["carrier_hz"] == pytest.approx(1e8 + 0.2 * 9600, abs=5)


def test_it_goes_on_looking_and_dates_the_first_symbol_that_it_gives(rng):
    sent, burst = framed(rng)
    samples = np.concatenate([np.tile(Scene([], 50_000).samples(rng), 14), burst])
    tags = [tag(0, "rx_time", (7, 0.5)), tag(9, "stale", 1)]
    run = through(costasqpsk.auto_receiver(RATE, sync_word=WORD), samples, tags)
    [packet] = run.messages("packets")
    assert holds(packet, sent)
    start = 7.5 + (2_800_000 + 4 * 500) / RATE
    assert sum(packet[0]["rx_time"]) == pytest.approx(start, abs=1e-3)
    tags = {key: value for place, key, value in tags_of(run.sinks[0]) if place == 0}
    assert tags.keys() == {"modulation", "rx_rate", "rx_time"}
    first = sum(tags["rx_time"])
    assert first > 8
    assert first + packet[0]["first_symbol"] / 9600 == pytest.approx(start, abs=0.01)
    searching = [one for one in run.messages("status") if "modulation" not in one]
    assert len(searching) == pytest.approx(4 * len(samples) / RATE, rel=0.05)
    assert (searching[-1]["reason"], searching[-1]["lock"]) == ("candidates", False)


def test_chunks_change_nothing(rng):
    samples = np.concatenate([framed(rng, 1500)[1], framed(rng, 1500, "bpsk", ratio=8)[1]])
    tags = [tag(0, "rx_freq", 1e8), tag(4000, "rx_eob", True), tag(10_000, "rx_freq", 2e8)]
    first, other = (through(costasqpsk.auto_receiver(RATE), samples, tags, n) for n in (7, 9999))
    assert found(first) == pytest.approx(["qpsk", 9600, "bpsk", 4800], rel=1e-3)
    assert first.sinks[0].data() == other.sinks[0].data()
    assert tags_of(first.sinks[0]) == tags_of(other.sinks[0])
    for port in ("status", "trace"):
        assert first.messages(port) == other.messages(port)


def test_a_doppler_step_is_no_retune(rng):
    tags = [tag(n, "rx_freq", 1e8 + n / 100) for n in range(0, 40_000, 500)]
    run = through(costasqpsk.auto_receiver(RATE), framed(rng, 9000)[1], tags)
    assert [one[0]["symbols"] for one in run.messages("packets")] == [pytest.approx(9000, abs=4)]
    assert [key for _, key, _ in tags_of(run.sinks[0])].count("rx_freq") == len(tags)


def test_it_takes_another_signal_once_the_first_is_gone(rng):
    """No tag tells of it, as with a Soapy source. The first signal's own gap changes nothing."""
    bursts = [framed(rng, tail=15_000), framed(rng, tail=0), framed(rng, 12_000, "bpsk", ratio=8)]
    sent, parts = zip(*bursts, strict=True)
    run = through(costasqpsk.auto_receiver(RATE, sync_word=WORD), np.concatenate(parts))
    assert found(run) == pytest.approx(["qpsk", 9600, "bpsk", 4800], rel=1e-3)
    assert all(holds(*pair) for pair in zip(run.messages("packets"), sent, strict=True))


def test_only_the_first_gap_of_a_beacon_is_searched(rng):
    """Its gaps last 3.2 s, and the other signal begins 5.2 s after its last burst."""
    bursts = [framed(rng, tail=tail) for tail in (30_000, 30_000, 50_000)]
    sent, parts = zip(*bursts, framed(rng, 12_000, "bpsk", ratio=8), strict=True)
    run = through(costasqpsk.auto_receiver(RATE, sync_word=WORD), np.concatenate(parts))
    assert all(holds(*pair) for pair in zip(run.messages("packets"), sent, strict=True))
    looks = [one["time_s"] for one in run.messages("trace") if one["stage"] == "identify"]
    assert [any(start < time < start + 3.3 for time in looks) for start in (0.3, 3.8)] == [
        True,
        False,
    ]


@pytest.mark.parametrize("options", [{}, {"offset": 1920}])
def test_a_neighbour_does_not_take_over_in_a_gap(rng, options):
    sent, parts = zip(framed(rng, tail=30_000), framed(rng), strict=True)
    samples = np.concatenate(parts)
    neighbour = framed(rng, len(samples) // 16, "bpsk", 0, 0, ratio=16, offset=-5)[1]
    block = costasqpsk.auto_receiver(RATE, sync_word=WORD, **options)
    run = through(block, samples + neighbour[: len(samples)])
    assert found(run) == pytest.approx(["qpsk", 9600], rel=1e-3)
    assert all(holds(*pair) for pair in zip(run.messages("packets"), sent, strict=True))


@pytest.mark.parametrize("change", ["restart", "set_frequency", "set_sample_rate"])
def test_a_control_makes_it_identify_afresh(rng, change):
    sent, parts = zip(framed(rng), framed(rng, modulation="bpsk"), strict=True)
    block = costasqpsk.auto_receiver(RATE, sync_word=WORD)
    block.set_frequency(1e8)
    with running(block, *parts) as run:
        run.feed(len(parts[0]))
        wait_until(lambda: block.nitems_read(0) == len(parts[0]))
        block.set_sample_rate(-1)  # is only logged
        getattr(block, change)(*{"restart": [], "set_frequency": [2e8]}.get(change, [2 * RATE]))
        run.messages("packets", 1)
        run.feed(len(parts[1]))
        block.flush()
        packets = run.messages("packets", 2)
    assert all(holds(*pair) for pair in zip(packets, sent, strict=True))
    scale = 2 if change == "set_sample_rate" else 1
    assert (block.modulation(), block.symbol_rate()) == ("bpsk", pytest.approx(9600 * scale, 1e-3))
    figures, centre = packets[1][0], 2e8 if change == "set_frequency" else 1e8
    assert figures["carrier_hz"] == pytest.approx(centre + 1920 * scale, abs=10)
    assert figures["start_s"] == pytest.approx((16_000 + 2000 / scale) / RATE, abs=1e-3)


@pytest.mark.parametrize(
    ("ending", "outputs"), [("rx_eob", 0), ("squelch", 0), ("squelch", 1), ("stop", 1), ("lock", 1)]
)
def test_each_burst_comes_out_while_the_source_waits(rng, ending, outputs):
    sent, parts = zip(*(framed(rng, 2000, tail=300) for _ in range(2)), strict=True)
    size, before = len(parts[0]), []
    tags = [tag(n * size - 1, ending, True) for n in (1, 2)]
    if ending == "squelch":
        level_db = 10 * np.log10(np.mean(np.abs(parts[0][3000:9000]) ** 2))
        before = [analog.pwr_squelch_cc(level_db - 6, 0.05, 0, True)]
    block = costasqpsk.auto_receiver(RATE, sync_word=WORD)
    with running(block, *parts, tags=tags, before=before, outputs=outputs) as run:
        for count, bits in enumerate(sent, 1):
            run.feed(size)
            if ending == "stop":
                run.graph.stop()
                run.graph.wait()
                run.graph.start()
            elif ending == "lock":
                run.graph.lock()
                run.graph.unlock()
            assert holds(run.messages("packets", count)[-1], bits[2000:])


def test_a_rewiring_after_the_source_has_ended_loses_nothing(rng, monkeypatch):
    """The reception is held up meanwhile, and the block must still take the whole input."""
    (sent, samples), go_on, split = framed(rng, tail=100_000), threading.Event(), np.split
    block = costasqpsk.auto_receiver(RATE, sync_word=WORD)
    monkeypatch.setattr(np, "split", lambda *given: go_on.wait() and split(*given))
    run = wired([blocks.vector_source_c(samples)], block)
    run.graph.start()
    wait_until(lambda: block.nitems_read(0) == len(samples))
    run.graph.lock()
    run.graph.unlock()
    go_on.set()
    run.graph.wait()
    assert holds(*run.messages("packets"), sent)
    assert len(run.sinks[0].data()) == pytest.approx(len(samples) / 4, abs=5)


def test_with_every_setting_stated_it_searches_for_none(rng):
    block = costasqpsk.auto_receiver(RATE, 9600, "qpsk", rolloff=0.35)
    run = flow(block, framed(rng, tail=0)[1], [tag(0, "rx_freq", 1e8), tag(0, "rx_rate", RATE)])
    assert run.tags[:3] == [(0, "modulation", "qpsk"), (0, "rx_rate", 9600), (0, "rx_freq", 1e8)]
    assert run.tags[3][:2] == (pytest.approx(500, abs=2), "lock")
    assert (block.modulation(), block.locked()) == ("qpsk", True)
    assert (block.carrier_offset_hz(), block.esn0_db()) == pytest.approx((1920, 20), abs=2)


def test_all_sends_the_packets_and_frames_of_every_channel(rng):
    bursts = [framed(rng, 3000, ratio=16, offset=-3), framed(rng, 3000, "bpsk", ratio=16, offset=4)]
    block = costasqpsk.auto_receiver(RATE, all=True, sync_word=WORD, frame_bits=800)
    samples = bursts[0][1] + bursts[1][1]
    run = through(block, samples, [tag(0, "rx_freq", 1e8)], outputs=0)
    packets = sorted(run.messages("packets"), key=lambda packet: packet[0]["carrier_hz"])
    assert [one[0]["carrier_hz"] - 1e8 for one in packets] == pytest.approx([-7200, 9600], abs=5)
    for packet, (sent, _) in zip(packets, bursts, strict=True):
        assert holds(packet, sent)
        frames = [
            one for one in run.messages("frames") if one[0]["channel"] == packet[0]["channel"]
        ]
        assert len(frames) == 3
        assert all(np.unpackbits(frame[1]).tobytes() in sent.tobytes() for frame in frames)


def test_real_input_and_an_unconnected_output(rng):
    sent, samples = framed(rng, ratio=8, offset=2)
    block = costasqpsk.auto_receiver(RATE, real=True, sync_word=WORD)
    run = wired([blocks.vector_source_f(samples.real)], block, outputs=0)
    run.graph.run()
    [packet] = run.messages("packets")
    assert holds(packet, sent)
    assert packet[0]["offset_hz"] == pytest.approx(9600, abs=5)


@pytest.mark.parametrize("kind", ["receiver", "auto_receiver"])
def test_the_status_goes_on_while_a_sync_word_holds_the_lock_back(rng, kind):
    block = getattr(costasqpsk, kind)(
        RATE, 9600, sync_word="1ACFFC0C"
    )  # 3 bits off: a doubtful match
    run = flow(block, framed(rng, 30_000)[1], status=True)
    waiting = [one for one in run.statuses if one.get("reason") == "awaiting_words"]
    assert len(waiting) >= 8
    assert "waiting for sync words" in waiting[0]["why"]
    assert [locked for _, locked in run.locks] == [True, False]


def test_the_status_says_what_it_sees_instead(rng):
    swing = np.cumsum(np.repeat(rng.choice([-0.6, 0.6], 10_000), 8))
    fsk = np.exp(1j * swing) + 0.03 * (rng.normal(size=(80_000, 2)) @ [1, 1j])
    run = flow(
        costasqpsk.auto_receiver(RATE), np.r_[fsk, noise(rng, 1_700_000, 0.002)], status=True
    )
    assert (len(run.symbols), run.tags) == (0, [])
    assert "not PSK or QAM" in run.statuses[8]["why"]
    assert "Nothing stands above the noise" in run.statuses[-1]["why"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sample_rate": 0}, "sample_rate"),
        ({"sample_rate": "2.4M"}, "sample_rate"),
        ({"modulation": "fm"}, "modulation"),
        ({"offset": RATE}, "^offset"),
        ({"frame_bits": 8}, "sync word"),
        ({"all": True, "soft": True}, "stream outputs"),
    ],
)
def test_a_bad_setting_is_refused_by_name(options, cause):
    with pytest.raises(ValueError, match=cause):
        costasqpsk.auto_receiver(**{"sample_rate": RATE} | options)


def test_a_fault_in_the_reception_is_logged_and_the_stream_still_ends(rng, monkeypatch, capfd):
    block, samples = costasqpsk.auto_receiver(RATE), framed(rng)[1]
    with monkeypatch.context() as patch:
        patch.setattr(np, "split", lambda *_: 1 / 0)
        assert len(flow(block, samples).symbols) == 0
    assert "".join(capfd.readouterr()).count("ZeroDivisionError") == 1
    assert [locked for _, locked in flow(block, samples).locks] == [True, False]


def test_its_thread_lives_exactly_as_long_as_the_block(rng):
    before, graph, sink = set(threading.enumerate()), gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(framed(rng)[1]), costasqpsk.auto_receiver(RATE), sink)
    [thread] = set(threading.enumerate()) - before
    gc.collect()
    graph.run()
    assert len(sink.data()) == pytest.approx(4000, abs=3)
    del graph
    wait_until(lambda: not thread.is_alive())


PROGRAM = """
import os, signal, sys, threading, time
from gnuradio import analog, blocks, costasqpsk, gr
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
graph, block = gr.top_block(), costasqpsk.auto_receiver(1e5, all=sys.argv[1] == "exit")
graph.connect(analog.fastnoise_source_c(analog.GR_GAUSSIAN, 1), block)
graph.start()
while block.nitems_read(0) < 1e6:
    time.sleep(0.01)
if sys.argv[1] == "interrupt":
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    graph.wait()
"""


@pytest.mark.parametrize("ending", ["exit", "interrupt"])
def test_a_program_ends_quietly_while_it_searches(ending):
    done = subprocess.run([sys.executable, "-c", PROGRAM, ending], capture_output=True, timeout=100)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_picsat_straight_from_a_wav_file_source(recordings):
    source = blocks.wavfile_source(str(recordings / "bpsk-picsat/capture.wav"))
    run = wired([source], costasqpsk.auto_receiver(source.sample_rate(), real=True))
    run.graph.run()
    assert ax25_frames(np.array(run.sinks[0].data())) == PICSAT_FRAMES


RAW_RATES = {"xband": 500e6, "zynq-burst": 3.84e6, "bpsk-urh": 1e6}
RECORDINGS = """aero-bursts aero-oqpsk aero-three-carriers bpsk-3cat2 bpsk-ao73 bpsk-entrysat
    bpsk-hum bpsk-kr01 bpsk-lilacsat bpsk-picsat fm-ca03 hf-modem kiwi-dcf77 lrpt-dc-spur
    lrpt-strong psk125"""


@pytest.mark.parametrize("name", [*RECORDINGS.split(), *RAW_RATES])
def test_each_recording_gives_what_rx_gives_from_a_pipe(recordings, in_tmp, name):
    [path] = (recordings / name).glob("capture.*")
    told = ["--sample-rate", RAW_RATES[name]] if name in RAW_RATES else []
    options = ["--duration", 20, "--record", "in.cf32", "--json"]
    rate = cli("rx", path, *told, *options).json["sample_rate"]
    samples = np.fromfile("in.cf32", np.complex64)
    real = not samples.imag.any()
    data = (samples.real if real else samples).tobytes()
    os.mkfifo("pipe")
    threading.Thread(target=(in_tmp / "pipe").write_bytes, args=[data], daemon=True).start()
    options = ["--format", "rf32" if real else "cf32", "--symbols", "out.cf32"]
    assert cli("rx", "pipe", "--sample-rate", rate, *options).status == 0
    (in_tmp / "in.raw").write_bytes(data)
    source = blocks.file_source(4 if real else 8, "in.raw")
    run = wired([source], costasqpsk.auto_receiver(rate, real=real))
    run.graph.run()
    np.testing.assert_array_equal(run.sinks[0].data(), np.fromfile("out.cf32", np.complex64))
