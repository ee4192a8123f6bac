"""The workers, marker and producer, started again whenever they end, as a supervisor would."""

import asyncio
import re
from collections import Counter, deque
from itertools import count

from tests.faults.patched_worker import PATCHED, command_line
from tests.support.forks import Fork

_RESTART_SECONDS = 0.5


async def ended(child):
    """Its exit status."""
    while child.exit_status is None:
        await asyncio.sleep(0.05)
    return child.exit_status


class Fleet:
    """`patches` go into every worker. `endings` counts why workers ended by themselves."""

    def __init__(self, folder, where, patches=()):
        self.size, self.workers, self.endings = 2, [], Counter()
        self._folder, self._where, self._patches = folder, where, patches
        self._numbers = count()

    def add(self, *patches):
        log = self._folder / f"worker-{next(self._numbers):03}.log"
        arguments = [*command_line([*self._patches, *patches]), *self._where]
        self.workers.append(Fork(arguments, log, PATCHED))
        return self.workers[-1]

    async def supervise(self):
        while True:
            for worker in [each for each in self.workers if each.exit_status is not None]:
                self.workers.remove(worker)
                if worker.exit_status == 1:
                    self.endings[_last_words(worker.log)] += 1
            if len(self.workers) < self.size:
                self.add()
            await asyncio.sleep(_RESTART_SECONDS)

    def close(self):
        for worker in self.workers:
            worker.kill()


def _last_words(log):
    lines = log.read_text().splitlines() or [""]
    line = next((each for each in lines if re.search(" critical |^Error", each)), lines[-1])
    return re.sub(r"[0-9]+", "N", line.rpartition("watchdog ")[2].partition(" | ")[0])[:110]


class Marker:
    def __init__(self, folder, where):
        self._folder, self._where, self._numbers = folder, where, count()
        self.child = self._launch()

    async def supervise(self):
        while True:
            await asyncio.sleep(_RESTART_SECONDS)
            if self.child.exit_status is not None:
                assert "Traceback" not in self.child.log.read_text(), f"see {self.child.log}"
                self.child = self._launch()

    def close(self):
        self.child.kill()

    def _launch(self):
        log = self._folder / f"marker-{next(self._numbers):03}.log"
        return Fork(["marker", "--heartbeat", 1, *self._where], log)


class Feeder:
    """Replays one file after another, each until its command succeeds."""

    def __init__(self, folder, where, workload):
        self.child, self.finishing = None, False
        #: What to do before the next new file: "again" or "roll".
        self.errands = deque(["roll"])
        self._folder, self._where, self._workload = folder, where, workload
        self._numbers = count()

    async def feed(self):
        last = None
        while self.errands or not self.finishing:
            errand = self.errands.popleft() if self.errands else None
            if errand == "again":
                await self._replay([*last, "--speed", "max"])
                continue
            if errand == "roll":
                early, last = self._workload.new_day()
                await self._replay(early)
            else:
                last = self._workload.next_file()
            await self._replay(last)

    async def _replay(self, arguments):
        while True:
            log = self._folder / f"replay-{next(self._numbers):03}.log"
            self.child = Fork(["replay", *arguments, *self._where], log)
            if await ended(self.child) == 0:
                return
            assert "Traceback" not in log.read_text(), f"a replay crashed: see {log}"
            await asyncio.sleep(2 * _RESTART_SECONDS)

    def close(self):
        if self.child is not None:
            self.child.kill()
