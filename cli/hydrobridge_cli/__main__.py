"""The process around the command, set up for a run that may take only a second."""

import gc

from hydrobridge_cli.quick_start import tune_process


def start() -> None:
    tune_process()

    from hydrobridge_cli.main import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    start()
