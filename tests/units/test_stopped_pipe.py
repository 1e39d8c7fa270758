"""A stop takes what a pipe's sender has written by then, and waits for nothing more."""

import fcntl
import os
import threading
from contextlib import ExitStack
from pathlib import Path

import pytest
import soundfile
from gnuradio.costasqpsk._chain.settings import ReceiverSettings
from gnuradio.costasqpsk._reception.job import Job
from gnuradio.costasqpsk._reception.reception import Reception
from gnuradio.costasqpsk._sources.files.opening import open_file

pytestmark = pytest.mark.usefixtures("in_tmp")
WRITTEN = 400_000  # bytes, which take several reads in any format


def samples_of_stopped(name, file_format, at_each_piece=lambda: None):
    """The first piece of the input stops the reception."""
    stop = threading.Event()

    def interrupt(_samples):
        at_each_piece()
        stop.set()

    with ExitStack() as files:
        source = open_file(name, files, stop, file_format, sample_rate=48e3)
        reception = Reception(Job(source, ReceiverSettings(symbol_rate=1200), stop=stop))
        reception.on_samples.append(interrupt)
        reception.run()
    assert reception.job.error is None
    return reception.samples


@pytest.fixture
def pipe():
    """Its writing end stays open, and a write that finds it full raises an error."""
    os.mkfifo("pipe")
    end = os.open("pipe", os.O_RDWR | os.O_NONBLOCK)
    fcntl.fcntl(end, fcntl.F_SETPIPE_SZ, 1 << 20)
    yield end
    os.close(end)


@pytest.mark.parametrize(("file_format", "frame"), [("cu8", 2), ("cs16", 4), ("rs16", 2)])
def test_what_waits_in_the_pipe_is_received(rng, pipe, file_format, frame):
    os.write(pipe, rng.bytes(WRITTEN + 1))  # the sender was stopped in mid-sample
    assert samples_of_stopped("pipe", file_format) == WRITTEN // frame


def test_a_wav_stream_that_is_stopped_before_its_stated_end_is_no_fault(rng, pipe, caplog):
    soundfile.write("a.wav", rng.uniform(-1, 1, (WRITTEN, 2)), 48_000, "PCM_16")
    os.write(pipe, Path("a.wav").read_bytes()[: 44 + WRITTEN])
    assert (samples_of_stopped("pipe", None), caplog.text) == (WRITTEN // 4, "")


def test_a_sender_that_goes_on_does_not_hold_up_the_stop(rng, pipe):
    os.write(pipe, rng.bytes(WRITTEN))
    count = samples_of_stopped("pipe", "cu8", lambda: os.write(pipe, rng.bytes(1 << 16)))
    assert WRITTEN <= 2 * count < 2 * WRITTEN


def test_a_file_is_left_where_it_is_stopped(rng):
    Path("a.cu8").write_bytes(rng.bytes(WRITTEN))
    assert 0 < 2 * samples_of_stopped("a.cu8", None) < WRITTEN / 2
