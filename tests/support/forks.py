"""Services and commands as real processes, forked from one that has done their imports.

Importing takes a second, which is most of what a test's worker ever does. The tests of the docs,
of `deploy/` and of the install start theirs as a user does.
"""

import gc
import multiprocessing
import os
import runpy
import signal
import sys
import threading
from contextlib import suppress

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        *(f"marginwatch.cli.{name}" for name in ("main", "publishing", "services", "marker")),
        *(f"marginwatch.services.{name}" for name in ("worker.app", "dashboard.server")),
    ]
)


class Fork:
    """`python -m module arguments`, used as `tether.Child` is. What it prints is in its `log`."""

    def __init__(self, arguments, log, module="marginwatch", **environment):
        self.log = log
        log.write_bytes(b"")
        details = module, list(map(str, arguments)), str(log), os.environ | environment
        self._process = _FORKS.Process(target=_become, args=details)
        self._process.start()
        self.pid = self._process.pid

    @property
    def exit_status(self):
        return self._process.exitcode

    def send(self, number):
        # Once it has ended, the id can be another process's.
        if self.exit_status is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def stop(self):
        self.send(signal.SIGTERM)
        self.send(signal.SIGCONT)
        self._process.join()

    def kill(self):
        self.send(signal.SIGKILL)
        self._process.join()


def _become(module, arguments, log, environment):
    gc.freeze()
    os.setsid()
    threading.Thread(target=_end_with_the_tests, daemon=True).start()
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = [module, *arguments]
    runpy.run_module(module, run_name="__main__")


def _end_with_the_tests():
    multiprocessing.parent_process().join()
    os.killpg(0, signal.SIGKILL)
