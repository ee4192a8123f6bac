"""Running the command line as a user would."""

import io
import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from marginwatch.cli.main import main

COMMAND = [sys.executable, "-m", "marginwatch"]


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def marginwatch(*arguments, status=0):
    """In this process, which saves a second. `status=None` accepts any exit status."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    code = 0
    argv = patch("sys.argv", ["marginwatch", *map(str, arguments)])
    with argv, redirect_stdout(out), redirect_stderr(err):
        try:
            in_thread(main)
        except SystemExit as exit_:
            code = exit_.code or 0
    return _checked(code, out.buffer.getvalue(), err.buffer.getvalue(), status)


def marginwatch_process(*arguments, status=0, **options):
    """For commands that start processes, take signals or read standard input."""
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, timeout=240, check=False, **options)
    return _checked(done.returncode, done.stdout, done.stderr, status)


def in_thread(function, *arguments):
    """A browser test's own thread has an event loop running already."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def eventually(check, seconds=60):
    """The first true result of `check`. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return result


def _checked(code, out, err, expected):
    result = Result(code, out.decode(), err.decode())
    assert expected in (None, code), f"exit status {code}\n{result.out[-2000:]}\n{result.err}"
    return result
