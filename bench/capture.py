"""Runs one benchmark for `publish`, and saves its tables only if it comes to its end.

The exit status cannot tell that, since a missed limit and an uncaught exception both give 1.
Arguments: the file to write, the benchmark's module, and the benchmark's own.
"""

import json
import sys
from importlib import import_module
from pathlib import Path

from . import common


def main() -> None:
    result, *sys.argv = sys.argv[1:]
    common.publishing, missed_a_limit = True, False
    try:
        sys.exit(import_module(sys.argv[0]).main())
    except SystemExit as ending:
        if ending.code not in (None, 0, 1):
            raise
        missed_a_limit = bool(ending.code)
    outcome = {
        "tables": common.TABLES_TO_PUBLISH,
        "machine": common.machine(),
        "missed_a_limit": missed_a_limit,
    }
    Path(result).write_text(json.dumps(outcome))


if __name__ == "__main__":
    main()
