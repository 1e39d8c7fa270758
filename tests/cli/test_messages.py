"""What the commands say when a run cannot go as asked."""

import os
import signal
import subprocess
import threading
from pathlib import Path

import pytest
from support.helpers import COMMAND, ROOT, cli

pytestmark = pytest.mark.usefixtures("in_tmp")


@pytest.mark.parametrize(
    ("rate", "count", "status", "message"),
    [
        ([], 200_000, 1, "stopped before lock"),
        (["--symbol-rate", "72k"], 200_000, 1, "stopped before lock"),
        ([], 0, 130, "interrupted"),
    ],
)
def test_ctrl_c_before_lock_does_not_blame_the_signal(rng, rate, count, status, message):
    os.mkfifo("pipe.cs16")

    def send():
        with Path("pipe.cs16").open("wb") as pipe:  # waits until rx has opened it
            pipe.write(rng.normal(0, 3000, count).astype("<i2").tobytes())
            pipe.flush()
            os.kill(os.getpid(), signal.SIGINT)
            finished.wait()

    finished = threading.Event()
    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    done = cli("rx", "pipe.cs16", "--sample-rate", "288k", *rate)
    finished.set()
    sender.join()
    assert done.status == status
    assert [line.partition(";")[0] for line in done.err.splitlines()] == [message]


SAVED = str(ROOT / "tests/saved/signal.sigmf-meta")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["rx", SAVED, "--symbol-rate", "72k", "--json"], 141),
        (["rx", SAVED, "--symbol-rate", "72k", "--bits", "-"], 141),
        (["generate", "-", "--count", "2000"], 141),
        (["rx", "--help"], 0),
    ],
    ids=["json", "bits", "generate", "help"],
)
def test_a_reader_that_has_gone_is_no_error(arguments, status, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    gone, pipe = os.pipe()
    os.close(gone)
    done = subprocess.run(
        [*COMMAND, *arguments], stdout=pipe, stderr=subprocess.PIPE, text=True, check=False
    )
    os.close(pipe)
    assert ("error" in done.stderr.lower(), done.returncode) == (False, status)


@pytest.mark.parametrize("rate", [[], ["--symbol-rate", "72k"]])
@pytest.mark.parametrize(
    ("known", "advice"),
    [([], "not the signal's radio frequency"), (["--frequency", "137.92M"], "give -20000")],
)
def test_an_offset_outside_the_band(rate, known, advice):
    done = cli("rx", SAVED, "--offset", "137.9M", "--frequency", "1G", *known, *rate)
    assert done.status == 2
    assert "--offset must be inside the band" in done.err
    assert "got 137.9 MHz" in done.err
    assert advice in done.err


@pytest.mark.parametrize(
    ("arguments", "option"),
    [
        ("compare --count 2k", "--count"),
        ("compare --count 2M", "--count"),
        ("compare --runs 1", "--runs"),
        ("design --symbol-rate 72k --esn0 9 --offset 1e30", "--offset"),
        ("design --symbol-rate 72k --esn0 9 --doppler-rate 1e30", "--doppler-rate"),
    ],
)
def test_a_refusal_names_the_option_that_was_typed(arguments, option):
    done = cli(*arguments.split())
    assert (done.status, done.err.startswith(f"error: {option} must be from")) == (2, True)


def test_help_loads_no_library_of_a_format():
    done = subprocess.run(
        [COMMAND[0], "-X", "importtime", *COMMAND[1:], "rx", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert loaded & {"numpy", "scipy", "soundfile", "zstandard", "sigmf"} == {"numpy"}


@pytest.mark.parametrize(
    ("modulation", "options", "cause"),
    [
        ("oqpsk", "--differential --mapping gnuradio", "OQPSK has only the mapping gray"),
        ("8psk", "--sync-word 1ACF,FC1D", "no separate bits on I and Q"),
        ("qam64", "--loop classical", "use the folding loop"),
    ],
)
def test_the_option_that_rules_a_signal_out_is_named(modulation, options, cause):
    cli("generate", "a.cf32", "--modulation", modulation, "--esn0", "28", "--count", "6000")
    done = cli("rx", "a.cf32", *options.split())
    assert done.status == 1
    assert cause in done.err
