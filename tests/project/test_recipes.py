"""The commands of docs/recipes.md, run by a shell as they are printed.

The flowgraphs that docs/decoders.md and docs/streams.md describe are here too.
"""

import itertools
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio import blocks, costasqpsk, gr
from gnuradio.filter import firdes
from scipy.signal import hilbert, resample_poly
from support.audio import RATE, picsat
from support.companion import generate
from support.frames import PICSAT_FRAMES, ax25_frames
from support.helpers import COMMAND, ROOT, cli
from support.senders import LOOPBACK, send_datagrams

SECTIONS = (ROOT / "docs/recipes.md").read_text().split("\n## ")[1:]
# Debian has no meteor_decode, so this one keeps what it is sent.
PROGRAMS = {
    "gr-costasqpsk": f'exec {shlex.join(COMMAND)} "$@"',
    "python3": f'exec {shlex.quote(sys.executable)} "$@"',
    "meteor_decode": "exec cat > decoder.s",
}
SHELL = ["bash", "-o", "pipefail", "-c"]


def section(word):
    [text] = [text for text in SECTIONS if word in text.partition("\n")[0]]
    return text


def commands(word):
    return re.findall(r"^\$ (.*)", section(word).replace("\\\n", ""), re.MULTILINE)


@pytest.fixture
def shell(air):
    for name, line in PROGRAMS.items():
        (air.folder / name).write_text(f"#!/bin/sh\n{line}\n")
        (air.folder / name).chmod(0o755)
    (air.folder / "examples").symlink_to(ROOT / "examples")
    air.environment["PATH"] = f"{air.folder}{os.pathsep}{air.environment['PATH']}"
    air.environment["GR_SATELLITES_SUBMIT_TLM"] = "0"

    def run(command):
        if "deframe_ax25" in command:
            pytest.importorskip("satellites")
        return air.run(*SHELL, command)

    return run


def soft_symbols(path):
    return np.fromfile(path, np.int8).reshape(-1, 2) @ [1, 1j] / 64


def test_a_recorded_meteor_pass_gives_the_symbols_that_were_sent(shell, tmp_path, recordings):
    (tmp_path / "pass.wav").symlink_to(recordings / "lrpt-dc-spur/capture.wav")
    assert shell(commands("Meteor")[0]).returncode == 0
    sent = np.fromfile(recordings / "lrpt-dc-spur/reference.cf32", np.complex64)[1000:-1000]
    likeness = np.abs(np.correlate(soft_symbols(tmp_path / "decoder.s"), sent / np.abs(sent)))
    assert likeness.max() > 0.9 * np.sqrt(2) * len(sent)


def test_a_live_meteor_pass_reaches_the_decoder(shell, air):
    air.transmit(1.024e6)
    mode = "--modulation oqpsk --rolloff 0.6 --sample-rate 1.024M --esn0 20 --count 80k"
    assert cli("generate", air.folder / "air.cf32", *mode.split()).status == 0
    assert shell(commands("Meteor")[1].replace("--duration 900", "--duration 1")).returncode == 0
    symbols = soft_symbols(air.folder / "decoder.s")
    assert len(symbols) == pytest.approx(72e3, rel=0.01)
    assert np.mean((symbols / np.sqrt(2)) ** 4).real < -0.8


def raw_iq_of_gqrx(audio, doppler_hz):
    """A model of Gqrx, tuned to PicSat: its channel filter and resampler, both at 96 kS/s."""
    twice = resample_poly(hilbert(audio), 2, 1)
    tuned = twice * np.exp(1j * np.pi * (doppler_hz - 12_180) / RATE * np.arange(len(twice)))
    for cutoff, transition in ((20e3, 8e3), (19.2e3, 9.6e3)):
        tuned = np.convolve(tuned, firdes.low_pass(1, 2 * RATE, cutoff, transition))
    stereo = np.column_stack([tuned.real, tuned.imag])[::2]
    return (stereo * (20_000 / np.abs(stereo).max())).astype("<i2").ravel()


def test_raw_iq_from_gqrx_gives_every_frame_and_ctrl_c_ends_it(shell, air, recordings):
    pytest.importorskip("satellites")
    command = commands("cubesat")[0].replace("udp://", f"udp://{LOOPBACK}:0")
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen(
            [*SHELL, command],
            cwd=air.folder,
            env=air.environment,
            start_new_session=True,
            **streams,
        ) as pipeline,
        socket.socket(type=socket.SOCK_DGRAM) as gqrx,
    ):
        try:
            said = next(line for line in pipeline.stderr if "listening on" in line)
            stream = raw_iq_of_gqrx(np.pad(picsat(recordings), (0, RATE // 2)), 10e3)
            port, sizes = int(said.rpartition(":")[2]), itertools.repeat(1024)
            send_datagrams(gqrx, port, stream.tobytes(), sizes, 4 * RATE)
        finally:
            os.killpg(pipeline.pid, signal.SIGINT)
        frames, errors = pipeline.communicate()
    assert "Traceback" not in errors
    assert frames.count("pdu vector contents") == PICSAT_FRAMES
    assert re.search(r"^0000: .*", section("cubesat"), re.MULTILINE)[0] in frames


def test_raw_iq_from_gqrx_gives_every_frame_in_a_flowgraph(recordings):
    """Without the UDP Source of docs/streams.md, which would listen on every address."""
    shorts = blocks.vector_source_s(raw_iq_of_gqrx(picsat(recordings), -10e3).tolist())
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    receiver = costasqpsk.auto_receiver(RATE)
    graph.connect(shorts, blocks.interleaved_short_to_complex(), receiver, sink)
    graph.run()
    assert ax25_frames(np.array(sink.data())) == PICSAT_FRAMES


def test_a_cubesats_recording_gives_its_telemetry(shell, tmp_path, recordings):
    (tmp_path / "picsat.wav").symlink_to(recordings / "bpsk-picsat/capture.wav")
    options = re.search(r"`(--telemetry \w+)`", section("cubesat"))[1]
    done = shell(
        f"gr-costasqpsk rx picsat.wav --soft - | python3 examples/deframe_ax25.py {options}"
    )
    assert done.stdout.count("callsign = u'PICSAT'") == 2 * PICSAT_FRAMES  # from it, and to it


def test_the_deframer_takes_frames_with_no_scrambler(shell, recordings):
    audio = shlex.quote(str(recordings / "bpsk-3cat2/capture.wav"))
    done = shell(
        f"gr-costasqpsk rx {audio} --soft - | python3 examples/deframe_ax25.py --no-scrambler"
    )
    assert done.stdout.count("pdu vector contents") == 1


@pytest.mark.parametrize(("name", "status"), [("list", 0), ("nonesuch", 2)])
def test_the_deframer_names_the_definitions_that_there_are(shell, name, status):
    done = shell(f"python3 examples/deframe_ax25.py --telemetry {name} < /dev/null")
    assert (done.returncode, "picsat" in done.stdout + done.stderr) == (status, True)


def output_of_example(air, graph, audio):
    """Runs an edited example on a recording, to its end."""
    generate(air, graph)
    name = graph["options"]["parameters"]["id"]
    start = f"from PyQt5 import Qt; application = Qt.QApplication([]); import {name}"
    return air.run(
        sys.executable, "-c", f"{start}; {name}.{name}(path={str(audio)!r}).run()"
    ).stdout


def test_bypassing_the_descrambler_gives_a_frame_that_was_not_scrambled(air, recordings):
    graph = yaml.safe_load((ROOT / "examples/ax25_frames.grc").read_text())
    descrambler = next(block for block in graph["blocks"] if block["name"] == "descrambler")
    descrambler["states"]["state"] = "bypassed"
    printed = output_of_example(air, graph, recordings / "bpsk-3cat2/capture.wav")
    assert printed.count("pdu vector contents") == 1


def test_the_steps_for_dbpsk_give_the_frame_that_gr_satellites_gives(air, recordings):
    pytest.importorskip("satellites")
    air.environment["GR_SATELLITES_SUBMIT_TLM"] = "0"
    page = (ROOT / "docs/decoders.md").read_text()
    mend = re.search(r"^    (from gnuradio .*)", page, re.MULTILINE)[1]
    graph = yaml.safe_load((ROOT / "examples/satellite_frames.grc").read_text())
    deframer = next(block for block in graph["blocks"] if block["name"] == "deframer")
    deframer.update(id="satellites_ao40_fec_deframer", parameters={})
    graph["blocks"] += [
        deframer | {"name": "phasor", "id": "digital_diff_phasor_cc"},
        deframer | {"name": "mend", "id": "import", "parameters": {"imports": mend}},
    ]
    graph["connections"].remove(["receiver", "0", "soft", "0"])
    graph["connections"] += [["receiver", "0", "phasor", "0"], ["phasor", "0", "soft", "0"]]
    audio = recordings / "bpsk-ao73/capture.wav"
    ours = re.findall(r"^00\w0: .*", output_of_example(air, graph, audio), re.MULTILINE)

    script = shutil.which("gr_satellites")
    mended = f"{mend}; import runpy; runpy.run_path({script!r}, run_name='__main__')"
    options = ["AO-73", "--wavfile", audio, "--samp_rate", 48e3, "--f_offset", 1100, "--hexdump"]
    assert "\n".join(ours) in air.run(sys.executable, "-c", mended, *options).stdout
    assert len(ours) == 256 / 16  # lines


def test_a_band_gives_a_file_for_each_channel(shell, tmp_path, recordings):
    (tmp_path / "aero.flac").symlink_to(recordings / "aero-three-carriers/first-30s.flac")
    table = shell(*commands("band")).stdout
    offsets = re.findall(r"\+([\d,]+) +OQPSK", table)
    assert [int(text.replace(",", "")) for text in offsets] == pytest.approx(
        [2536, 7536, 12_536], abs=5
    )
    for name in ("aero-ch1.s", "aero-ch2.s", "aero-ch3.s", "aero.png"):
        assert (tmp_path / name).stat().st_size > 10_000


def test_a_frame_in_python_holds_the_bits_that_were_sent(shell, tmp_path):
    command, program = re.findall(r"```\w+\n(.*?)\n```", section("Python"), re.DOTALL)
    assert shell(f"{command} --bits sent").returncode == 0
    payload = np.packbits(np.fromfile(tmp_path / "sent", np.uint8)[32:96]).tobytes().hex()
    [(offset, frame)] = re.findall(
        r"(\S+) Hz: (\w+)", shell(f"python3 -c {shlex.quote(program)}").stdout
    )
    assert (int(offset), frame) == (pytest.approx(3000, abs=5), payload)


def test_the_diagnosis_and_the_trace_say_why_it_did_not_lock(shell):
    _, wrong_rate, _, weak, counts = map(shell, commands("did not lock"))
    assert (wrong_rate.returncode, weak.returncode) == (1, 1)
    assert "+5,000 Hz looks like QPSK at 72 kBd" in wrong_rate.stderr
    assert '"esn0"' in counts.stdout


def test_the_reasons_in_the_recipes_table_exist():
    rows = re.findall(r"^\| (`.*?) \|", section("did not lock"), re.MULTILINE)
    listed = re.findall(r"^[-|] `(\w+)`", (ROOT / "docs/trace.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", " ".join(rows))) <= set(listed)
    assert rows
