"""Starts the command line as a process of its own."""

import gc
import sys


def start() -> None:
    # What is imported lasts as long as the process, and looking for garbage in it would take a
    # sixth of a short command's time.
    gc.disable()
    from marginwatch.cli.main import application, main

    application(*sys.argv[1:2])
    gc.freeze()
    gc.enable()
    main()


if __name__ == "__main__":
    start()
