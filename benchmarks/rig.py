"""What the benchmarks share: sample days, namespaces and worker processes."""

import asyncio
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count, cycle, islice
from pathlib import Path
from time import perf_counter, sleep
from typing import NamedTuple

import psutil
from msgspec.structs import replace

from marginwatch.control.backtest import backtest
from marginwatch.control.inputs import DayInputs, Signature, read_day
from marginwatch.control.opening import open_day
from marginwatch.control.replay import at_hand, publish
from marginwatch.control.schedule import in_chunks
from marginwatch.files.parameters import write_parameters
from marginwatch.files.trades.file import read_trades
from marginwatch.log.connection import connect
from marginwatch.log.kafka.cluster import Cluster
from marginwatch.margin.catalogue import Catalogue
from marginwatch.margin.protocol import Rules
from marginwatch.sample import SampleDay, write_sample
from marginwatch.tether import Child

FULL_DAY = 2_000_000
SERIES = 45_000
COMMAND = [sys.executable, "-m", "marginwatch"]


class Day(NamedTuple):
    files: SampleDay
    inputs: DayInputs

    def entries(self, records=None):
        trades = read_trades(self.files.trades)
        return islice(trades.entries(self.inputs.business_date), records)

    def parameters_file(self):
        """The set that `inputs` has. That of `files` is not padded."""
        if not (path := self.files.parameters.with_name("padded.json")).exists():
            write_parameters(self.inputs.catalogue.parameters, path)
        return path

    def closing(self, records=None):
        """Each participant's requirement, by the step alone."""
        return totals(backtest(self.inputs, in_chunks(self.entries(records))).margins)


class Rig:
    def __init__(self, broker, folder, rounds):
        self.broker, self.folder, self.rounds = broker, folder, range(rounds)
        self._numbers = count()
        self.day = cache(self._day)

    def _day(self, participants=100):
        """A full-size sample day, with its parameters padded to the real market's size."""
        folder = self.folder / f"day-{participants}"
        files = write_sample(folder, trades=FULL_DAY, seed=1, participants=participants)
        paths = files.parameters, files.positions, files.limits
        inputs = read_day(files.business_date, *paths, Rules(), say=lambda _: None)
        catalogue = Catalogue(padded(inputs.catalogue.parameters, SERIES))
        return Day(files, DayInputs(**vars(inputs) | {"catalogue": catalogue}))

    def namespace(self):
        return Namespace(Cluster(self.broker, f"bench-{next(self._numbers)}"))


class Namespace(NamedTuple):
    cluster: Cluster

    @property
    def where(self):
        return ["--broker", self.cluster.broker, "--namespace", self.cluster.namespace]

    def ask(self, work):
        async def connected():
            async with connect(self.cluster, create=True) as desk:
                return await work(desk)

        return asyncio.run(connected())

    def open(self, inputs):
        self.ask(lambda desk: open_day(desk, inputs, Signature("bench"), roll=True))

    def publish(self, business_date, entries, schedule=()):
        chunks = at_hand(in_chunks(entries))
        self.ask(lambda desk: publish(desk, business_date, chunks, schedule, Signature("bench")))

    @contextmanager
    def worker(self, command=COMMAND, environment=None):
        child = Child([*command, "worker", *self.where], environment=environment)
        try:
            yield child
        finally:
            child.send(signal.SIGKILL)
            child.stop()


def process_of(child):
    (process,) = psutil.Process(child.group).children()
    return process


def memory(process, field="VmHWM"):
    """In MiB, as Linux counts it: VmHWM is the peak, and VmRSS the present."""
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def timed(*arguments):
    """The seconds that a command takes, and the peak memory of the largest of its processes."""
    began, peak = perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with psutil.Popen([*COMMAND, *arguments], **quiet) as process:
        while process.poll() is None:
            with suppress(StopIteration, OSError, psutil.Error):
                peak = max([peak, memory(process), *map(memory, process.children(recursive=True))])
            sleep(0.1)
    assert process.returncode == 0, arguments
    return perf_counter() - began, peak


def timed_backtest(files, parameters):
    inputs = "--parameters", parameters, "--positions", files.positions, "--limits", files.limits
    return timed("backtest", files.trades, *inputs, "--prices-at", files.prices[0][1].parent)


def totals(margins):
    return {update.participant: update.requirement for update in margins if update.account is None}


def padded(parameters, size):
    """Adds copies of the options at other strikes, which nobody trades."""
    options = [series for series in parameters.series if series.right]
    copies = (
        replace(series, strike=str(10**6 + number), issue=f"X{number}")
        for number, series in zip(
            range(size - len(parameters.series)), cycle(options), strict=False
        )
    )
    return replace(parameters, series=(*parameters.series, *copies))
