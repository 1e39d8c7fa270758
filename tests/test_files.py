"""Every form of one recording gives the same samples; a broken one says what is wrong."""

import io
import json
import struct
import tarfile
import threading
import unicodedata
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import sigmf
import soundfile
from gnuradio.costasqpsk._sources import open_file
from gnuradio.costasqpsk._sources.names import read_name
from gnuradio.costasqpsk._units import parse_hertz

pytestmark = pytest.mark.usefixtures("in_tmp")

# Numbers that eight bits hold exactly, so that every format can.
VALUES = np.rint(np.random.default_rng(0).normal(0, 20, (70_001, 2))) / 128
SAMPLES = VALUES.view(complex)[:, 0]
CS16 = (VALUES * 32768).astype("<i2").tobytes()


def read(name, **options):
    with ExitStack() as files:
        source = open_file(str(name), files, threading.Event(), **options)
        return np.concatenate(list(source.chunks)), source


def assert_same(samples, expected=SAMPLES):
    """Unsigned formats leave half a step of DC."""
    assert len(samples) == len(expected)
    np.testing.assert_allclose(samples, expected, atol=0.71 / 128)
    np.testing.assert_allclose(samples - samples[0], expected - expected[0], atol=1e-6)


def stored(datatype, values=VALUES):
    kind, bits = datatype[1], int(datatype[2:].split("_")[0])
    scaled = values if kind == "f" else (values + (kind == "u")) * 2.0 ** (bits - 1)
    return scaled.astype(f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}").tobytes()


def write_sigmf(
    stem, data, fields=(), captures=({"core:sample_start": 0, "core:frequency": 137.1e6},)
):
    fields = {
        "core:datatype": "ci16_le",
        "core:sample_rate": 48e3,
        "core:version": "1.0.0",
        **dict(fields),
    }
    Path(f"{stem}.sigmf-meta").write_text(
        json.dumps({"global": fields, "captures": captures, "annotations": []})
    )
    Path(fields.get("core:dataset", f"{stem}.sigmf-data")).write_bytes(data)


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def wav(size=None, before=b"", after=b"", data=CS16):
    header = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 48000, 192000, 4, 16)) + before
    return (
        b"RIFF\0\0\0\0WAVE"
        + header
        + b"data"
        + struct.pack("<I", len(data) if size is None else size)
        + data
        + after
    )


@pytest.mark.parametrize(
    ("name", "datatype"),
    [
        ("a.cf32", "cf32"),
        ("a.cfile", "cf32"),
        ("a.cf64", "cf64"),
        ("É b.CS16", "ci16"),
        ("a.cs8", "ci8"),
        ("a.cu8", "cu8"),
    ],
)
def test_raw(name, datatype):
    Path(name).write_bytes(stored(datatype))
    samples, source = read(name)
    assert_same(samples)
    assert source.length == len(SAMPLES)


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "W64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_wav_as_libsndfile_writes_it(container, subtype):
    soundfile.write(
        "a.wav",
        VALUES if "PCM" not in subtype else (VALUES * 32768).astype("i2"),
        48000,
        subtype,
        format=container,
    )
    samples, source = read("a.wav")
    assert_same(samples)
    assert source.sample_rate == 48000


@pytest.mark.parametrize("size", [0, len(CS16) - 16, len(CS16) + 16, 0xFFFFFFFF])
def test_wav_with_a_wrong_size_gives_everything(size, caplog):
    Path("a.wav").write_bytes(wav(size))
    assert_same(read("a.wav")[0])
    assert "cut or not closed" in caplog.text


def test_wav_with_other_chunks(caplog):
    auxi = bytes(32) + struct.pack("<I", 137_100_000) + bytes(129)
    Path("a.bin").write_bytes(
        wav(before=chunk(b"JUNK", b"odd") + chunk(b"auxi", auxi), after=chunk(b"LIST", b"INFOx"))
    )
    samples, source = read("a.bin")
    assert_same(samples)
    assert (source.frequency, caplog.text) == (137.1e6, "")


def test_wav_whose_size_has_wrapped_past_4_gib(caplog):
    with Path("a.wav").open("wb") as file:
        file.write(wav())
        file.seek(1 << 32, 1)
        file.write(chunk(b"LIST", b"INFO"))
    with ExitStack() as files:
        assert open_file("a.wav", files, threading.Event()).length == len(SAMPLES) + (1 << 30)
    assert caplog.text == ""
    Path("a.wav").unlink()


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_mono_is_a_real_signal(name):
    soundfile.write(name, (VALUES[:, 0] * 32768).astype("i2"), 48000)
    samples, source = read(name)
    assert_same(samples, VALUES[:, 0])
    assert source.real


@pytest.mark.parametrize(
    "array",
    [
        SAMPLES,
        SAMPLES.astype(">c8"),
        SAMPLES[:, None],
        VALUES,
        VALUES.T,
        (VALUES * 128).astype("i1"),
    ],
)
def test_npy(array):
    np.save("a.npy", array)
    assert_same(read("a.npy")[0])


@pytest.mark.parametrize("domain", "cr")
@pytest.mark.parametrize(
    "number",
    [
        "i8",
        "u8",
        *(
            f"{kind}_{order}"
            for kind in ["f32", "f64", "i32", "i16", "u32", "u16"]
            for order in ("le", "be")
        ),
    ],
)
def test_every_sigmf_datatype(domain, number):
    values = VALUES if domain == "c" else VALUES[:, 0]
    write_sigmf("a", stored(domain + number, values), {"core:datatype": domain + number})
    samples, source = read("a.sigmf-meta")
    assert_same(samples, SAMPLES if domain == "c" else values)
    assert (source.sample_rate, source.frequency, source.real) == (48e3, 137.1e6, domain == "r")


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data", "a", "b.sigmf", "c.sigmf.gz"])
def test_sigmf_by_any_of_its_names(name):
    write_sigmf("a", CS16)
    sigmf.sigmffile.fromfile("a.sigmf-meta").archive("b.sigmf")
    with tarfile.open("c.sigmf.gz", "w:gz") as archive:
        archive.add("a.sigmf-data")
        archive.add("a.sigmf-meta")
    assert_same(read(name)[0])


def test_sigmf_pair_whose_names_differ_in_case_and_accents():
    write_sigmf("x", CS16)
    Path("x.sigmf-meta").rename("Café 1.SIGMF-META")
    Path("x.sigmf-data").rename(unicodedata.normalize("NFD", "café 1.sigmf-data"))
    assert_same(read("Café 1.SIGMF-META")[0])


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.dat"])
def test_sigmf_dataset_with_headers_and_a_trailer(name):
    captures = [
        {"core:sample_start": 500, "core:header_bytes": 7},
        {"core:sample_start": 1500, "core:header_bytes": 3},
    ]
    fields = {"core:dataset": "a.dat", "core:trailing_bytes": 9, "core:offset": 500}
    write_sigmf(
        "a", b"header1" + CS16[:4000] + b"two" + CS16[4000:] + b"a trailer", fields, captures
    )
    assert_same(read(name)[0])


def test_sigmf_channels(caplog):
    write_sigmf("a", stored("ci16_le", np.hstack([-VALUES, VALUES])), {"core:num_channels": 2})
    assert_same(read("a.sigmf-meta", channel=1)[0])
    assert_same(read("a.sigmf-meta")[0], -SAMPLES)
    assert "using channel 0" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_sigmf_metadata_as_editors_save_it(encoding):
    write_sigmf("a", CS16, {"core:author": "@"})
    Path("a.sigmf-meta").write_bytes(
        Path("a.sigmf-meta").read_text().replace("@", "Zoë").encode(encoding)
    )
    assert_same(read("a.sigmf-meta")[0])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"core:datatype": "ci16"}, "core:datatype must be"),
        ({"core:sample_rate": "48,000"}, "core:sample_rate must be a plain JSON number"),
        ({"core:sample_rate": -1}, "core:sample_rate must be above 0"),
        ({"core:num_channels": 0}, "core:num_channels must be a whole number"),
        ({"core:dataset": "./b"}, "must name a file in the same folder"),
        ({"core:description": "x" * (16 << 20)}, "limit of 16 MiB"),
    ],
)
def test_bad_sigmf_metadata(fields, message):
    write_sigmf("a", CS16, fields)
    with pytest.raises(ValueError, match=message):
        read("a.sigmf-meta")


def as_npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize("name", ["a.cs16", "a.wav", "a.npy", "a.sigmf-data", "b.sigmf"])
def test_a_cut_file_gives_its_whole_samples_and_a_warning(name, caplog):
    write_sigmf("a", CS16)
    with tarfile.open("b.sigmf", "w") as archive:
        archive.add("a.sigmf-meta")
        archive.add("a.sigmf-data")
    contents = {
        "a.wav": wav(),
        "a.npy": as_npy((VALUES * 32768).astype("<i2")),
        "b.sigmf": Path("b.sigmf").read_bytes(),
    }
    whole = contents.get(name, CS16)
    Path(name).write_bytes(whole[: whole.index(CS16) + 4 * 50_000 + 3])
    assert_same(read(name)[0], SAMPLES[:50_000])
    assert "cut" in caplog.text


@pytest.mark.parametrize("name", ["a.flac", "a.ogg"])
def test_cut_audio_gives_its_start_and_a_warning(name, caplog):
    soundfile.write(name, VALUES[:, 0], 48000)
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size * 3 // 4])
    assert 0.4 * len(VALUES) < len(read(name)[0]) < 0.8 * len(VALUES)
    assert "cut" in caplog.text


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.cf32", b"", "it is empty"),
        ("a.wav", wav(data=b""), "holds no samples"),
        ("a.wav", wav()[:30], "ends before its samples"),
        ("a.wav", CS16, "no wav header"),
        ("a.raw", stored("cu8"), "format is unknown; it looks like --format cu8"),
        ("a.cs16", wav(), "header of format wav"),
        ("a.cf32", b"\x1f\x8b\x08\x00" + CS16, "gzip archive"),
        ("a.cu8", b"0.1,0.2\n" * 99, "it is text"),
        ("a.npy", as_npy(np.zeros((5, 3))), r"shape \(5, 3\)"),
        ("a.sigmf-data", CS16, "sigmf-meta file is not beside it"),
        ("a.sigmf-meta", b"{", "not valid JSON"),
        ("a.sigmf-meta", '{"a": "\u8868x"}'.encode("cp932"), "save it as UTF-8"),
        ("a.sigmf", CS16, "not a SigMF archive"),
        ("a.flac", CS16, "libsndfile cannot decode"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_file_and_the_cause(name, contents, message):
    Path(name).write_bytes(contents)
    with pytest.raises(ValueError, match=f"^{name}: .*{message}"):
        read(name)


RAW = {"cf32": "cf32", "cf64": "cf64", "cs16": "ci16", "cs8": "ci8", "cu8": "cu8"}


@pytest.mark.parametrize(("actual", "claimed"), [(a, b) for a in RAW for b in RAW if a != b])
def test_raw_data_of_another_type_is_refused(rng, actual, claimed):
    Path("a.raw").write_bytes(stored(RAW[actual], rng.normal(0, 0.15, 20_000)))
    with pytest.raises(ValueError, match=f"looks like {actual}, not {claimed}"):
        read("a.raw", file_format=claimed)


@pytest.mark.parametrize("name", RAW)
@pytest.mark.parametrize("level", [1e-4, 0.004, 0.02, 0.3, 1, 5])
def test_raw_data_of_the_right_type_is_taken_at_any_level(rng, name, level):
    """Noise, a DC offset, and the same in 12-bit steps."""
    noise = rng.normal(0, level, 20_000)
    for values in (noise, noise + 0.1, np.rint(noise * 2048) / 2048, np.rint(noise * 128) / 128):
        Path("a.raw").write_bytes(stored(RAW[name], np.clip(values, -1, 0.99)))
        assert len(read("a.raw", file_format=name)[0]) == 10_000


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("gqrx_20240101_120000_137100000_1024000_fc.raw", ("cf32", 1.024e6, 137.1e6)),
        ("GQRX 20240101 120000 137100000 1024000 FC (copié).RAW", ("cf32", 1.024e6, 137.1e6)),
        ("baseband_137900000Hz_12-00-00_01-01-2024.wav", ("wav", None, 137.9e6)),
        ("SDRSharp_20240101_120000Z_137100000Hz_IQ.wav", ("wav", None, 137.1e6)),
        ("HDSDR_20240101_120000Z_137100kHz_RF.WAV", ("wav", None, 137.1e6)),
        ("pass 137.1 MHz 2.4Msps.cu8", ("cu8", 2.4e6, 137.1e6)),
        ("137,1MHz 100kHz 200kHz.cu8", ("cu8", None, None)),
        ("cu8", (None, None, None)),
    ],
)
def test_names_that_carry_facts(name, facts):
    assert tuple(vars(read_name(name)).values()) == facts


@pytest.mark.parametrize(
    "text", ["72k", "72e3", "72000", "72K", "0.072MHz", "72 kHz", "72kBd", "72 kS/s", ".072m"]
)
def test_ways_to_write_a_rate(text):
    assert parse_hertz(text) == 72000


@pytest.mark.parametrize("text", ["", "k", "72,000", "nan", "inf", "72kk", "1e999"])
def test_what_is_not_a_rate(text):
    with pytest.raises(ValueError, match="is not a number such as"):
        parse_hertz(text)
