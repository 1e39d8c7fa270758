"""What the commands say when a run cannot go as asked."""

import os
import signal
import threading
from pathlib import Path

import pytest
from helpers import cli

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
