import gc
import os
import sys

YOUNG_OBJECTS = 100_000  # between collections; about what loading makes


def run() -> int:
    # Nothing here needs the threads of NumPy's BLAS, and they spin for a while as it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules are no garbage. Searching them for it, as they load and at the exit, takes a tenth of
    # a short run.
    gc.set_threshold(YOUNG_OBJECTS)
    from ._cli import main

    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(run())
