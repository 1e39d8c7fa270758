"""rx on the real recordings in the folder that COSTASQPSK_RECORDINGS names."""

import json
import os
import subprocess
import sys
from pathlib import Path

from gnuradio.costasqpsk._core.loops import LOOPS
from gnuradio.costasqpsk._core.modulation import describe

from .common import print_table

# File, symbol rate, other options.
CAPTURES = {
    "lrpt-dc-spur": ("capture.wav", 72e3, "--rolloff 0.6"),
    "lrpt-strong": ("capture.wav", 72e3, "--rolloff 0.6"),
    "xband": ("capture.cs16", 75e6, "--rolloff 0.33 --sample-rate 500M"),
    "zynq-burst": ("capture.cs16", 480e3, "--sample-rate 3.84M"),
    "aero-oqpsk": ("capture.ogg", 5250, "--rolloff 1 --offset 5700 --modulation oqpsk"),
    "bpsk-ao73": ("capture.wav", 1202, "--modulation bpsk"),
    "bpsk-lilacsat": ("capture.wav", 9601, "--modulation bpsk"),
    "bpsk-entrysat": ("capture.wav", 9570, "--modulation bpsk"),
    "bpsk-picsat": ("capture.wav", 9570, "--modulation bpsk"),
    "aero-bursts": ("capture.mp3", 5250, "--rolloff 1 --modulation oqpsk"),
    "aero-three-carriers": (
        "first-30s.flac",
        4200,
        "--rolloff 0.6 --offset 2536 --modulation oqpsk",
    ),
}


def row(folder: Path, name: str) -> list[str]:
    file, symbol_rate, options = CAPTURES[name]
    command = [sys.executable, "-m", "gnuradio.costasqpsk", "rx", str(folder / name / file)]
    command += [*options.split(), "--symbol-rate", str(symbol_rate), "--json", "--loop"]
    words = options.split()
    served = (
        describe(words[words.index("--modulation") + 1]).loops if "--modulation" in words else LOOPS
    )
    results = {loop: json.loads(subprocess.check_output([*command, loop])) for loop in served}
    return [name, *(f"{results[loop]['mer_db']:.2f}" if loop in served else "" for loop in LOOPS)]


if __name__ == "__main__":
    if "COSTASQPSK_RECORDINGS" not in os.environ:
        sys.exit("COSTASQPSK_RECORDINGS must name the folder; see docs/performance.md")
    recordings = Path(os.environ["COSTASQPSK_RECORDINGS"])
    print_table("MER, dB.", ["Recording", *LOOPS], (row(recordings, name) for name in CAPTURES))
