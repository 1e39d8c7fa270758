"""rx --gui on an X server of the test's own."""

import json
import os
import subprocess

import pytest
from support.helpers import COMMAND, cli


def test_the_window_stays_open_after_a_file_and_a_dead_display_is_refused(air):
    cli("generate", air.folder / "a.cf32", "--count", "10k")
    for name in ("QT_QPA_PLATFORM", "WAYLAND_DISPLAY"):
        air.environment.pop(name, None)
    display = air.environment["DISPLAY"] = f":{1000 + os.getpid() % 50_000}"
    with subprocess.Popen(
        ["Xvfb", display, "-displayfd", "1", "-nolisten", "tcp"], stdout=subprocess.PIPE
    ) as server:
        try:
            assert server.stdout.readline(), "Xvfb did not start"
            process = air.start(*COMMAND, "rx", "a.cf32", "--gui", "--bits", "all", "--json")
            assert json.loads(process.stdout.readline())["locked"]
            assert (air.folder / "all").stat().st_size == 20_000
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.5)
            process.terminate()
            assert air.finish(process).returncode == 0
        finally:
            server.terminate()

    done = air.run(*COMMAND, "rx", "a.cf32", "--gui", "--bits", "bits")
    assert done.returncode == 2
    [error] = done.stderr.splitlines()
    assert error.startswith("error: --gui cannot open a window")
    assert f"could not connect to display {display}" in error
    assert not (air.folder / "bits").exists()


PAUSING = """
import sys, time
from gnuradio.costasqpsk._cli import main, rx_run

class Pausing(rx_run.Window):
    def run(self, tick):
        self._pause.click()
        time.sleep(0.3)
        before = self._reception.samples
        time.sleep(0.5)
        print("advanced", self._reception.samples - before, "ended", self._reception.wait(0))
        self._pause.click()
        super().run(tick)

rx_run.Window = Pausing
sys.exit(main(["rx", "a.cf32", "--gui", "--bits", "bits"]))
"""


def test_a_pause_holds_a_file_up_and_loses_nothing(air):
    cli("generate", air.folder / "a.cf32", "--count", "50k")
    assert "advanced 0 ended False" in air.run(COMMAND[0], "-c", PAUSING).stdout
    assert (air.folder / "bits").stat().st_size == 100_000
