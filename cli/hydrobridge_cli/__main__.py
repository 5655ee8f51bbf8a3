"""The process around the command, set up for a run that may take only a second."""

import gc
import os


def start() -> None:
    # Dask's threads share out the work; pools inside each BLAS library only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a million objects that are never garbage, and each collection visits them all.
    gc.set_threshold(500_000, 10, 10)

    from hydrobridge_cli.main import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    start()
