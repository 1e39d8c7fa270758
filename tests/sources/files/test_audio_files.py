"""Ogg, MP3, FLAC and the other formats that need a decoder."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support.stored import CS16, SAMPLES, VALUES, assert_same, read

pytestmark = pytest.mark.usefixtures("in_tmp")


CODECS = {
    "a.ogg": ("OGG", "VORBIS"),
    "a.opus": ("OGG", "OPUS"),
    "a.mp3": ("MP3", "MPEG_LAYER_III"),
    "a.flac": ("FLAC", "PCM_16"),
    "a.w64": ("W64", "PCM_16"),
    "a.aiff": ("AIFF", "PCM_16"),
}
STREAMS = ["a.ogg", "a.opus", "a.mp3"]


def encoded(name, values=VALUES[:, 0], rate=48000):
    container, subtype = CODECS[name]
    soundfile.write(buffer := io.BytesIO(), values, rate, subtype, format=container)
    return buffer.getvalue()


def decoded(contents):
    """What libsndfile makes of a file that it wrote itself."""
    return soundfile.read(io.BytesIO(contents), dtype="float32")[0]


def read_bytes(name, contents):
    Path(name).write_bytes(contents)
    return read(name)[0]


def ogg_pages(contents):
    return [bytearray(b"OggS" + page) for page in contents.split(b"OggS")[1:]]


def with_checksum(page):
    """Bit by bit, from the generator polynomial of RFC 3533."""
    page[22:26], crc = bytes(4), 0
    for byte in page:
        crc ^= byte << 24
        for _ in range(8):
            crc = crc << 1 ^ (0x104C11DB7 if crc >> 31 else 0)
    page[22:26] = struct.pack("<I", crc)
    return page


@pytest.mark.parametrize("name", CODECS)
def test_a_whole_file_gives_every_sample_and_no_warning(name, caplog):
    contents = encoded(name)
    samples = read_bytes(name, contents)
    assert len(samples) == len(VALUES)
    np.testing.assert_allclose(samples, decoded(contents), atol=1e-6)
    assert caplog.text == ""


@pytest.mark.parametrize("rate", [8000, 22050, 44100])
@pytest.mark.parametrize("tag", [b"", b"ID3\3\0\0\0\0\1\0" + bytes(128)], ids=["bare", "ID3"])
def test_mp3_is_known_without_its_name(rate, tag, caplog):
    contents = encoded("a.mp3", VALUES[:20_000], rate)
    Path("a.bin").write_bytes(tag + contents + b"TAG" + bytes(125))
    samples, source = read("a.bin")
    np.testing.assert_allclose(samples, decoded(contents).view(np.complex64)[:, 0], atol=1e-6)
    assert (source.sample_rate, source.real, caplog.text) == (rate, False, "")


@pytest.mark.parametrize("name", STREAMS)
def test_joined_streams_are_all_read(name, caplog):
    parts = [encoded(name, VALUES[:30_000, 0]), encoded(name, VALUES[:20_000, 1])]
    samples = read_bytes(name, b"".join([*parts, parts[0]]))
    np.testing.assert_allclose(samples, np.hstack([*map(decoded, [*parts, parts[0]])]), atol=1e-6)
    assert (len(samples), caplog.text) == (80_000, "")


@pytest.mark.parametrize("name", STREAMS)
def test_a_change_of_rate_ends_the_input_with_a_warning(name, caplog):
    parts = [encoded(name, VALUES[:24_000, 0], rate) for rate in (48000, 24000)]
    assert len(read_bytes(name, b"".join(parts))) == 24_000
    assert "changes to 24000 S/s" in caplog.text
    assert "24,000 samples (0.5 s" in caplog.text


def test_mp3_of_varying_bit_rate_without_a_header_is_not_cut_to_a_guess(caplog):
    contents = encoded("a.mp3", np.append(VALUES[:10_000, 0], np.zeros(100_000)))
    frames = struct.unpack_from(">I", contents, contents.index(b"Xing") + 8)[0]
    assert len(read_bytes("a.mp3", contents[contents.index(b"\xff\xfb", 4) :])) == 1152 * frames
    assert caplog.text == ""


def test_mp3_that_starts_in_mid_frame(caplog):
    contents = encoded("a.mp3")
    assert len(read_bytes("a.mp3", contents[1000:])) == pytest.approx(len(VALUES), abs=5 * 1152)
    assert "bytes at byte 0 were left out" in caplog.text


def test_opus_whose_positions_come_from_a_clock(caplog):
    contents = encoded("a.opus", np.tile(VALUES[:, 0], 3))
    pages = ogg_pages(contents)
    struct.pack_into("<q", pages[3], 6, struct.unpack_from("<q", pages[3], 6)[0] - 1500)
    with_checksum(pages[3])
    samples, whole = read_bytes("a.opus", b"".join(pages)), decoded(contents)
    np.testing.assert_allclose(samples[: len(whole)], whole, atol=1e-6)
    assert (len(samples) - len(whole) < 960, caplog.text) == (True, "")


@pytest.mark.parametrize("name", STREAMS)
def test_damage_in_the_middle_is_reported_and_passed_over(name, caplog):
    contents = encoded(name, np.tile(VALUES[:, 0], 4))
    middle = len(contents) // 2
    samples = read_bytes(name, contents[:middle] + bytes(2000) + contents[middle + 2000 :])
    whole = decoded(contents)
    assert 0.6 * len(whole) < len(samples) < len(whole)
    # With frames gone, the padding at the end can no longer be told from sound.
    end = samples.real[-8000:]
    place = np.argmax(np.correlate(end, whole[-5000:]))
    np.testing.assert_allclose(end[place : place + 5000], whole[-5000:], atol=1e-3)
    assert "damaged bytes" in caplog.text
    assert f"{len(samples):,} samples" in caplog.text


def test_a_missing_ogg_page_is_reported(caplog):
    pages = ogg_pages(encoded("a.ogg"))
    assert 0 < len(read_bytes("a.ogg", b"".join(pages[:3] + pages[4:]))) < len(VALUES)
    assert "pages are missing" in caplog.text


@pytest.mark.parametrize("name", CODECS)
def test_a_cut_file_says_how_much_it_gave(name, caplog):
    contents = encoded(name, np.tile(VALUES[:, 0], 2))
    samples = read_bytes(name, contents[: len(contents) * 3 // 4])
    assert len(samples) > 0.8 * len(VALUES)
    np.testing.assert_allclose(samples, decoded(contents)[: len(samples)], atol=1e-6)
    assert "cut" in caplog.text
    assert f"{len(samples):,} samples ({len(samples) / 48000:.4g} s" in caplog.text


@pytest.mark.parametrize("count", [0, 8192])
def test_flac_whose_count_is_missing_or_too_small(count, caplog):
    contents = bytearray(encoded("a.flac", np.frombuffer(CS16, "<i2").reshape(-1, 2)))
    contents[22:26] = struct.pack(">I", count)
    assert_same(read_bytes("a.flac", contents + b"TAG" + bytes(125)), SAMPLES)
    assert caplog.text == ""


def test_joined_flac_files_are_reported(caplog):
    assert len(read_bytes("a.flac", 2 * encoded("a.flac", VALUES[:8192, 0]))) >= 8192
    assert "joined to another" in caplog.text


def test_sound_past_the_end_that_a_header_gives_is_reported(caplog):
    soundfile.write("a.au", VALUES[:, 0], 48000, "PCM_16")
    contents = Path("a.au").read_bytes()
    assert len(read_bytes("a.au", contents[:8] + struct.pack(">I", 2000) + contents[12:])) == 1000
    assert "last 138,002 bytes" in caplog.text


def test_the_opus_file_that_vlc_wrote(recordings, caplog):
    """Its last granule position is at 87.04 s, by a clock that is good to two packets."""
    samples, source = read(recordings / "aero-three-carriers/capture.ogg")
    start = soundfile.read(recordings / "aero-three-carriers/first-30s.flac")[0]
    assert len(samples) == source.length == pytest.approx(4_178_251, abs=2 * 960)
    np.testing.assert_allclose(samples[: len(start)], start, atol=1e-3)  # libopus versions differ
    assert caplog.text == ""
