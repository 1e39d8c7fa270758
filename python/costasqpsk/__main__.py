import os
import sys


def run() -> int:
    # Nothing here needs the threads of NumPy's BLAS, and they spin for a while as it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from ._cli import main

    return main()


if __name__ == "__main__":
    sys.exit(run())
