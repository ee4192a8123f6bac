"""Child processes that end with their parent, even if that is killed.

A child runs under this file as a script, which holds a pipe from the parent. However the parent
ends, the pipe closes, and the script stops the child.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

_GRACE_SECONDS = 15


class Child:
    """`scratch` is a folder to remove when the child ends. Such a child is stopped at once."""

    def __init__(
        self,
        command: Sequence[str],
        *,
        output: IO[bytes] | int | None = None,
        environment: Mapping[str, str] | None = None,
        scratch: Path | None = None,
    ) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", __file__, str(scratch or ""), *command],
            stdin=subprocess.PIPE,
            # Standard output is the parent's alone, for its results.
            stdout=2 if output is None else output,
            stderr=output,
            env=environment,
            # Ctrl-C then reaches only the parent, which stops its children in order.
            start_new_session=True,
        )

    @property
    def exit_status(self) -> int | None:
        return self._process.poll()

    @property
    def group(self) -> int:
        """The id of its process group."""
        return self._process.pid

    def send(self, number: signal.Signals) -> None:
        # Once it has ended, the id can be another process's.
        if self.exit_status is None:
            with suppress(ProcessLookupError):
                os.killpg(self.group, number)

    def stop(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()
        # A suspended child would never notice.
        self.send(signal.SIGCONT)
        self._process.wait()


def _hold(scratch: str, command: list[str]) -> int:
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    # A SIGTERM to the group is meant for the child, whose exit ends this process.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)

    def stop_when_orphaned() -> None:
        while os.read(0, 1):
            pass
        child.terminate()
        with suppress(subprocess.TimeoutExpired):
            child.wait(0 if scratch else _GRACE_SECONDS)
        child.kill()

    threading.Thread(target=stop_when_orphaned, daemon=True).start()
    status = child.wait()
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)
    return status if status >= 0 else 128 - status


if __name__ == "__main__":
    sys.exit(_hold(sys.argv[1], sys.argv[2:]))
