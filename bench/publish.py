"""Runs benchmarks, and writes their tables into docs/performance.md. Its lead table follows.

A benchmark that misses a limit is published, and the page says so. One that crashes or is
interrupted is not, and the exit status is then 1.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from . import claims, page

# Each runs with its defaults. Only those that time something need a quiet machine.
TIMED = ("speed", "process", "cost", "band", "bits", "auto")
COUNTED = (
    "lock",
    "duel",
    "chains",
    "receiver",
    "link",
    "truth",
    "identify",
    "impairments",
    "limits",
    "recordings",
)
PUBLISHED = (*TIMED, *COUNTED)
NEED_RECORDINGS = {"recordings", "chains"}
CLEAN_UP_S = 10  # that an interrupted benchmark gets to remove its large files


def _run(command: list[str]) -> int:
    with subprocess.Popen(command, cwd=Path(__file__).parents[1]) as child:
        try:
            return child.wait()
        except KeyboardInterrupt:
            with suppress(subprocess.TimeoutExpired):
                child.wait(CLEAN_UP_S)
            child.terminate()
            raise


def publish(module: str, path: Path) -> bool:
    """Returns whether the page was written."""
    name, began = module.rpartition(".")[2], time.monotonic()

    def left_alone(reason: object) -> bool:
        print(f"publish: {name} is NOT published: {reason}", file=sys.stderr)
        return False

    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.json")
        try:
            status = _run([sys.executable, "-m", "bench.capture", str(result), module])
        except KeyboardInterrupt:
            left_alone("it was interrupted")
            raise
        if status or not result.exists():
            return left_alone(f"it broke off with status {status}")
        outcome = json.loads(result.read_text())
    source = f"<sub>From `./dev bench {name}` on {outcome['machine']}."
    source += " The run missed one of the benchmark's limits." * outcome["missed_a_limit"]
    tables = {key: f"{table}\n\n{source}</sub>" for key, table in outcome["tables"].items()}
    try:
        page.write(path, name, tables)
    except page.MismatchError as error:
        return left_alone(error)
    print(f"publish: {name} is published, after {time.monotonic() - began:.0f} s", file=sys.stderr)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev bench publish", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(PUBLISHED)} (default: all)"
    )
    names = parser.parse_args().names or list(PUBLISHED)
    if unknown := [name for name in names if name not in PUBLISHED]:
        parser.error(f"the page has no tables of {', '.join(unknown)}; see --help")
    if NEED_RECORDINGS.intersection(names) and not os.environ.get("COSTASQPSK_RECORDINGS"):
        parser.error("COSTASQPSK_RECORDINGS must name the folder; see docs/recordings.md")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        failed = [one for one in names if not publish(f"bench.{one}", page.PAGE)]
    except KeyboardInterrupt:
        sys.exit(1)
    finally:
        claims.renew(page.PAGE)
    if failed:
        sys.exit(f"publish: the page still has the old tables of {', '.join(failed)}")


if __name__ == "__main__":
    main()
