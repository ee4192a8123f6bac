"""Ends the process when something fails or hangs. A restart is always safe; limping on is not."""

import asyncio
import logging
import os
import threading
import time
from collections.abc import Coroutine
from typing import Any, NoReturn

from marginwatch.errors import MarginwatchError

#: Below the clients' request timeout, so that a commit is never sent twice by one process.
PATIENCE_SECONDS = 20
log = logging.getLogger(__name__)


def die(what: str, error: BaseException | None = None) -> NoReturn:
    if error is None or isinstance(error, MarginwatchError):
        log.critical("%s%s", what, f": {error}" if error else "")
    else:
        log.critical("%s: %r", what, error, exc_info=error)
    # No clean-up: it would wait on the very broker that may have failed.
    os._exit(1)


def vital(name: str, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
    """A task whose failure ends the process."""

    def check(task: asyncio.Task[None]) -> None:
        if not task.cancelled() and task.exception() is not None:
            die(f"{name} failed", task.exception())

    task = asyncio.create_task(work)
    task.add_done_callback(check)
    return task


class Watchdog:
    """A thread, since the event loop itself may be what hangs."""

    def __init__(self) -> None:
        self._deadlines: dict[str, float] = {}
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    def expect(self, work: str, seconds: float = PATIENCE_SECONDS) -> None:
        """`work` must be expected again, or forgotten, within `seconds`."""
        self._deadlines[work] = time.monotonic() + seconds

    def forget(self, work: str) -> None:
        self._deadlines.pop(work, None)

    def _watch(self) -> None:
        while True:
            time.sleep(0.5)
            for work, deadline in self._deadlines.copy().items():
                if time.monotonic() > deadline:
                    die(f"{work} has made no progress; is the broker up? Restart this worker")
