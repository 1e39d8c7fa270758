"""Stand-in radios for the real drivers, kept off the network."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.costasqpsk._signals import Channel, insert_word, modulate, transmit

STANDINS = Path(__file__).with_name("standins")
CARRIER, SYMBOL_RATE, WORD = 137.9e6, 72e3, "1ACFFC1D"
OFFSET = 1500  # Hz by which the signal misses the carrier

# Drivers look for devices on the network, so they get a network with nothing on it.
ISOLATE = [
    "unshare",
    "--map-root-user",
    "--net",
    "sh",
    "-c",
    'PATH=$PATH:/sbin ip link set lo up && exec "$@"',
    "-",
]


class Air:
    """What is on the air, and what the stand-in was told."""

    def __init__(self, folder, plugins, prefix):
        self.folder, self.prefix = folder, prefix
        self.environment = {
            **os.environ,
            "SOAPY_SDR_PLUGIN_PATH": str(plugins),
            "SOAPY_SDR_ROOT": str(folder),  # hides the real Soapy modules
            "STANDIN_LOG": str(folder / "settings"),
            "STANDIN_CARRIER": str(CARRIER + OFFSET),
            "QT_QPA_PLATFORM": "offscreen",
        }

    def transmit(self, sample_rate, rolloff=0.35, **faults):
        """Returns the bits, which repeat. `faults` become STANDIN_ variables."""
        rng = np.random.default_rng(0)
        bits = rng.integers(2, size=2 * 18_000, dtype=np.uint8)
        insert_word(bits, WORD, 1000)
        ratio = sample_rate / SYMBOL_RATE
        # The middle of three repeats joins up with itself.
        thrice = np.concatenate(
            list(transmit(rng, np.tile(modulate(bits), 3), ratio, rolloff, Channel(22)))
        )
        length = round(18_000 * ratio)
        (thrice[length : 2 * length] * np.float32(0.15)).tofile(self.folder / "air.cf32")
        self.environment["STANDIN_SIGNAL"] = str(self.folder / "air.cf32")
        self.environment |= {
            f"STANDIN_{name.upper()}": str(value) for name, value in faults.items()
        }
        return bits

    def start(self, *command):
        if any(":PORT" in str(word) for word in command):
            command = (sys.executable, STANDINS / "rtl_tcp_server.py", *command)
        words = [*self.prefix, *map(str, command)]
        return subprocess.Popen(
            words,
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *command):
        with self.start(*command) as process:
            try:
                out, err = process.communicate(timeout=120)
            finally:
                process.kill()
        print(out, err)  # shown if the test fails
        assert "Traceback" not in err, err
        return subprocess.CompletedProcess(command, process.returncode, out, err)

    def settings(self):
        return dict(line.split() for line in (self.folder / "settings").read_text().splitlines())


@pytest.fixture(scope="session")
def soapy_plugins(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    flags = ["-std=c++17", "-O2", "-Wall", "-Werror", "-shared", "-fPIC"]
    subprocess.run(
        ["c++", *flags, STANDINS / "soapy_device.cc", "-lSoapySDR", "-o", folder / "standin.so"],
        check=True,
    )
    return folder


@pytest.fixture
def air(tmp_path, soapy_plugins):
    permitted = subprocess.run([*ISOLATE, "true"], capture_output=True, check=False).returncode == 0
    return Air(tmp_path, soapy_plugins, ISOLATE if permitted else [])
