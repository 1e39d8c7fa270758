"""rx --gui on an X server of the test's own."""

import os
import subprocess

from support.helpers import COMMAND, cli


def test_the_window_opens_on_a_live_display_and_a_dead_one_is_refused(air):
    cli("generate", air.folder / "a.cf32", "--count", "10k")
    for name in ("QT_QPA_PLATFORM", "WAYLAND_DISPLAY"):
        air.environment.pop(name, None)
    display = air.environment["DISPLAY"] = f":{1000 + os.getpid() % 50_000}"
    with subprocess.Popen(
        ["Xvfb", display, "-displayfd", "1", "-nolisten", "tcp"], stdout=subprocess.PIPE
    ) as server:
        try:
            assert server.stdout.readline(), "Xvfb did not start"
            assert air.run(*COMMAND, "rx", "a.cf32", "--gui").returncode == 0
        finally:
            server.terminate()

    done = air.run(*COMMAND, "rx", "a.cf32", "--gui", "--bits", "bits")
    assert done.returncode == 2
    [error] = done.stderr.splitlines()
    assert error.startswith("error: --gui cannot open a window")
    assert f"could not connect to display {display}" in error
    assert not (air.folder / "bits").exists()
