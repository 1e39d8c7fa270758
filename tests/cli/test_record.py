"""--record writes the format that its name asks for, and annotations for other programs."""

import json
import re
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sigmf
import soundfile
from support.helpers import COMMAND, ROOT, cli
from support.stored import CS16, SAMPLES, VALUES, assert_same, reread, stored, wav, write_sigmf

pytestmark = pytest.mark.usefixtures("in_tmp")
RATES = ("--sample-rate", "48k", "--symbol-rate", "12k")


def record(name, values=VALUES[:5000]):
    Path("in.cf32").write_bytes(stored("cf32", values))
    return cli("rx", "in.cf32", *RATES, "--frequency", "137.1M", "--record", name).err


@pytest.mark.parametrize(
    ("name", "datatype"), [("x.cs16", "ci16_le"), ("x.cu8", "cu8"), ("x.cs32", "ci32_le")]
)
def test_raw(name, datatype):
    assert name not in record(name)
    assert Path(name).read_bytes() == stored(datatype, VALUES[:5000])
    assert json.loads(Path("x.sigmf-meta").read_text())["global"]["core:datatype"] == datatype


def test_wav(caplog):
    assert "x.wav" not in record("x.wav")
    values, rate = soundfile.read("x.wav")
    np.testing.assert_array_equal(values, VALUES[:5000])
    assert (
        struct.unpack_from("<I", Path("x.wav").read_bytes(), 4)[0]
        == Path("x.wav").stat().st_size - 8
    )
    for options in ([], ["--format", "wav"]):
        again = reread("x.wav", *options)
        assert_same(again.samples, SAMPLES[:5000])
        assert (rate, again.sample_rate, again.tunings) == (48e3, 48e3, [(0, 137.1e6)])
    assert caplog.text == ""


def test_wav_keeps_the_captures_and_audio_stays_mono():
    captures = [{"core:sample_start": n, "core:frequency": 10e9 + n} for n in (0, 700)]
    fields = {"core:datatype": "ri16_le", "core:sample_rate": 48_000.5}
    write_sigmf("a", CS16[:8000], fields, captures)
    cli("rx", "a.sigmf-meta", "--symbol-rate", 2400, "--record", "x.wav")
    assert soundfile.read("x.wav", dtype="int16")[0].tobytes() == CS16[:8000]
    again = reread("x.wav")
    assert (again.sample_rate, again.tunings) == (48_000.5, [(0, 10e9), (700, 10e9 + 700)])


def test_metadata_left_from_a_replaced_wav_is_reported(caplog):
    record("x.wav")
    Path("x.wav").write_bytes(wav())
    reread("x.wav")
    assert "x.sigmf-meta does not fit" in caplog.text


@pytest.mark.parametrize("scale", [3000, 1e-6])
def test_wav_holds_floats_of_any_level(scale):
    values = (VALUES[:5000] * scale).astype(np.float32)
    record("x.wav", values)
    np.testing.assert_array_equal(soundfile.read("x.wav", dtype="float32")[0], values)
    assert_same(reread("x.wav").samples, values.view(np.complex64).ravel())


@pytest.mark.parametrize(
    ("name", "scale", "message"),
    [
        ("x.cs16", 2.5, "cannot hold an input that reaches 2.5 "),
        ("x.cs8", 1e-3, "cannot hold an input that reaches 0.001 "),
        ("x.flac", 1, "cannot be written"),
    ],
)
def test_a_format_that_cannot_hold_a_file_is_refused_before_it_is_made(name, scale, message):
    values = VALUES[:5000] / 4
    values[4000] = 1
    assert message in record(name, values * scale)
    assert not Path(name).exists()


def test_a_stream_that_would_be_clipped_ends_the_run_with_all_that_fitted():
    values = np.resize(VALUES, (200_000, 2))
    values[150_000] = 1.5
    command = [*COMMAND, "rx", "-", "--format", "cf32", *RATES, "--record", "x.cs16"]
    done = subprocess.run(command, input=stored("cf32", values), capture_output=True, check=False)
    assert (done.returncode, b"reaches 1.5 of full scale" in done.stderr) == (2, True)
    kept = Path("x.cs16").read_bytes()
    assert 100_000 < len(kept) / 4 <= 150_000
    assert stored("ci16_le", values[:150_000]).startswith(kept)


def test_symbols_are_not_written_under_the_name_of_another_format():
    record("x.cf32")
    done = cli("rx", "in.cf32", *RATES, "--symbols", "s.cs16")
    assert (done.status, "symbols are cf32" in done.err) == (2, True)


def annotated(capture, *options):
    """Receives QPSK at 12 kBd and +5 kHz, and gives the metadata of its copy."""
    signal = ("--offset", "5k", "--rolloff", 0.5, "--esn0", 20, "--count", 3000)
    assert cli("generate", "in.cf32", *RATES, *signal).status == 0
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 48e3}
    write_sigmf("a", Path("in.cf32").read_bytes(), fields, [{"core:sample_start": 0, **capture}])
    told = (*RATES, "--rolloff", 0.5)
    assert cli("rx", "a.sigmf-meta", *told, "--record", "x.sigmf-data", *options).status == 0
    sigmf.sigmffile.fromfile("x.sigmf-meta").validate()
    return json.loads(Path("x.sigmf-meta").read_text())


@pytest.mark.parametrize("frequency", [None, 437e6])
def test_iqengine_can_draw_a_box_around_the_signal(frequency):
    """IQEngine pairs the files by name, and places each edge by the capture's core:frequency."""
    metadata = annotated({"core:frequency": frequency} if frequency else {})
    assert Path("x.sigmf-data").read_bytes() == Path("in.cf32").read_bytes()
    [capture], [box] = metadata["captures"], metadata["annotations"]
    edges = [box[f"core:freq_{side}_edge"] for side in ("lower", "upper")]
    assert np.subtract(edges, capture["core:frequency"]) == pytest.approx([-4e3, 14e3], abs=20)
    # A frequency of 0 is still an unknown one when the copy is read.
    assert cli("rx", "x.sigmf-data", *RATES[2:], "--json").json["frequency_hz"] == frequency


def test_the_definition_of_the_extension_has_each_name_that_is_written():
    definition = (ROOT / "docs/costasqpsk.sigmf-ext.md").read_text()
    types = dict(re.findall(r"^\| `(\w+)` \| (\w+) \|", definition, re.MULTILINE))
    capture = {"core:frequency": 437e6, "core:datetime": "2024-05-17T12:00:00Z"}
    documents = [annotated(capture, "--symbols", "s.cf32")]
    [extension] = documents[0]["global"]["core:extensions"]
    assert f"`{extension['name']}` SigMF extension, v{extension['version']}" in definition
    for path in (Path("s.sigmf-meta"), *(ROOT / "tests/saved").rglob("*.sigmf-meta")):
        documents.append(json.loads(path.read_text()))
    sigmf_types = {int: "uint", float: "double", str: "string"}
    written = {
        (key.removeprefix("costasqpsk:"), sigmf_types[type(value)])
        for document in documents
        for annotation in document["annotations"]
        for key, value in annotation.items()
        if not key.startswith("core:")
    }
    assert written == set(types.items())
