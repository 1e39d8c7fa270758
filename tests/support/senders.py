"""Programs that send samples to rx over loopback, and a way to follow what rx says."""

import json
import socket
import threading
import time
from contextlib import contextmanager, suppress
from subprocess import PIPE, Popen
from types import SimpleNamespace

from support.helpers import COMMAND

LOOPBACK = "127.0.0.1"


class Running:
    """rx --json in a process of its own."""

    def __init__(self, *arguments, env=None):
        command = [*COMMAND, "rx", "--json", *map(str, arguments)]
        self.process = Popen(command, stdout=PIPE, stderr=PIPE, text=True, env=env)
        self._said = ""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self.process:
            self.process.kill()

    def says(self, text):
        """Waits for the next line that holds this."""
        for line in self.process.stderr:
            self._said += line
            if text in line:
                return line
        raise AssertionError(f"it never said {text!r}, but:\n{self._said}")

    def port(self):
        return int(self.says("listening on").rpartition(":")[2])

    def finish(self):
        err, out = self._said + self.process.stderr.read(), self.process.stdout.read()
        print(err)  # shown if the test fails
        assert "Traceback" not in err
        return SimpleNamespace(status=self.process.wait(), err=err, json=json.loads(out or "null"))


def send_datagrams(sender, port, data, sizes, bytes_per_second):
    """`sizes` may run on past the data."""
    began, sent = time.monotonic(), 0
    for size in sizes:
        if sent >= len(data):
            return
        time.sleep(max(0, began + sent / bytes_per_second - time.monotonic()))
        sender.sendto(data[sent : sent + size], (LOOPBACK, port))
        sent += size


@contextmanager
def tcp_server(serve):
    """Gives its address. Its one connection is closed when `serve` returns from it."""

    def run():
        with suppress(OSError), server.accept()[0] as connection:
            serve(connection)

    with socket.create_server((LOOPBACK, 0)) as server:
        threading.Thread(target=run, daemon=True).start()
        yield f"tcp://{LOOPBACK}:{server.getsockname()[1]}"
