"""rx on the real recordings in the folder that COSTASQPSK_RECORDINGS names."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from support.frames import ax25_frames
from support.modulations import LOOPS, MODULATIONS

from .block import RAW_SAMPLE_RATES, RECORDINGS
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


def without_options(folder: Path, name: str) -> list[object]:
    """The arguments of rx: the file, and its sample rate if it has no header."""
    file = RECORDINGS[name][0]
    rate = ["--sample-rate", RAW_SAMPLE_RATES[name]] if name in RAW_SAMPLE_RATES else []
    return [folder / name / file, *rate]


def rx(*arguments: object) -> Any:
    command = [sys.executable, "-m", "gnuradio.costasqpsk", "rx", *map(str, arguments), "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if done.returncode > 1:  # 1 is for no lock
        done.check_returncode()
    return json.loads(done.stdout)


def found_row(folder: Path, name: str) -> list[object]:
    result = rx(*without_options(folder, name))
    if not result["locked"]:
        return [name, "no lock", "", "", ""]
    rate, mer_db = f"{result['symbol_rate']:,.0f}", f"{result['mer_db']:.1f}"
    return [name, result["modulation"], rate, result["transmissions"], mer_db]


def loops_row(folder: Path, name: str) -> list[str]:
    file, symbol_rate, options = CAPTURES[name]
    words = options.split()
    served = (
        MODULATIONS[words[words.index("--modulation") + 1]].loops
        if "--modulation" in words
        else LOOPS
    )
    told = [folder / name / file, *words, "--symbol-rate", symbol_rate]
    mer_db = {loop: f"{rx(*told, '--loop', loop)['mer_db']:.2f}" for loop in served}
    return [name, *(mer_db.get(loop, "") for loop in LOOPS)]


def frames_row(folder: Path, name: str) -> list[object]:
    with tempfile.TemporaryDirectory() as scratch:
        result = rx(*without_options(folder, name), "--symbols", path := Path(scratch, "out.cf32"))
        symbols = np.fromfile(path, np.complex64)
    return [name, sum(ax25_frames(symbols[start:end]) for start, end in result["lock_intervals"])]


def main() -> None:
    if "COSTASQPSK_RECORDINGS" not in os.environ:
        sys.exit("COSTASQPSK_RECORDINGS must name the folder; see docs/recordings.md")
    folder = Path(os.environ["COSTASQPSK_RECORDINGS"])
    print_table(
        "With no options.",
        ["Recording", "Modulation found", "Symbol rate found, Bd", "Transmissions", "MER, dB"],
        (found_row(folder, name) for name in RECORDINGS),
        publish="found",
    )
    print_table(
        "MER in dB with each loop, with the modulation and the rate given.",
        ["Recording", *LOOPS],
        (loops_row(folder, name) for name in CAPTURES),
    )
    print_table(
        "Frames, with no options.",
        ["Recording", "AX.25 frames with a good CRC"],
        [frames_row(folder, "bpsk-picsat")],
        publish="frames",
    )


if __name__ == "__main__":
    main()
