"""How soon an order is checked, and whether a question about one client grows with the others."""

import asyncio
import signal
import subprocess
import uuid
from contextlib import ExitStack, asynccontextmanager, contextmanager
from random import Random
from statistics import median, quantiles
from time import perf_counter

import aiohttp
import msgspec

from benchmarks.released import releases
from benchmarks.report import Row, ratios
from benchmarks.rig import Namespace
from marginwatch.files.parameters import read_parameters
from marginwatch.log.connection import connect
from marginwatch.log.health import reach
from marginwatch.log.kafka.cluster import Cluster
from marginwatch.log.kafka.local import free_port
from marginwatch.monitor.events import Trade
from marginwatch.questions.ask import ask_explain, ask_what_if
from marginwatch.questions.contracts import Order
from marginwatch.sample import write_sample
from marginwatch.tether import Child

FIRM, CLIENT = "12400", "C00007"
FEW, MANY = 100, 10_000
TRADES_A_SECOND = 1000
REQUESTS = 60
_START_SECONDS = 240


class Market:
    """The sample's parameters, and firms whose clients each hold a future and five options."""

    def __init__(self, folder):
        self.folder = folder
        self.sample = write_sample(folder / "orders", trades=100, seed=1)
        listed = read_parameters(self.sample.parameters).series_of["NK225"]
        self.future = next(each for each in listed if each.product == "NK225F")
        self.options = [each for each in listed if each.product == "NK225E"]
        self.order = Order(
            account=CLIENT, side="buy", quantity=1, contract=str(self.future.contract.terms())
        )

    def day(self, clients):
        """The options of `open`. One client in ten is in breach, but not the one asked about.

        Their futures put them there, so that selling some is a cure.
        """
        random = Random(clients)
        positions = ["participant,account,product,period,right,strike,quantity"]
        limits = ["participant,account,limit,collateral"]
        for number in range(clients):
            futures, limit = (20, 10**12) if number % 10 else (300, 2 * 10**8)
            for each in (self.future, *random.sample(self.options, 5)):
                terms = f"{each.product},{each.period},{each.right or ''},{each.strike or ''}"
                lots = random.randint(-5, 5) if each.right else futures + random.randint(0, 20)
                positions.append(f"{FIRM},C{number:05},{terms},{lots or 1}")
            limits.append(f"{FIRM},C{number:05},{limit},{10**12}")
        files = {"--positions": positions, "--limits": limits}
        day = ["--date", self.sample.business_date, "--parameters", self.sample.parameters]
        for option, lines in files.items():
            (path := self.folder / f"{option[2:]}-{clients}.csv").write_text("\n".join(lines))
            day += [option, path]
        return [str(each) for each in day]

    def trade(self, number):
        trade = Trade(
            version=1,
            business_date=self.sample.business_date,
            time=f"{self.sample.business_date}T10:00:00+09:00",
            participant=FIRM,
            account=f"C{number // 2 % FEW:05}",
            execution=uuid.uuid4().hex,
            side="buy" if number % 2 else "sell",
            quantity=1,
            price=self.future.price,
            product=self.future.product,
            period=self.future.period,
        )
        return msgspec.json.encode(trade)


class Firm:
    """One release's worker and dashboard, on a day of its own."""

    def __init__(self, rig, market, release):
        self.namespace = Namespace(Cluster(rig.broker, f"orders-{uuid.uuid4().hex[:8]}"))
        self.market, self.port = market, free_port()
        self._command, self._environment = release.command, release.environment

    @contextmanager
    def running(self, clients):
        self.run("open", *self.market.day(clients))
        with ExitStack() as services:
            for service in (["worker"], ["dashboard", "--port", str(self.port)]):
                line = [*self._command, *service, *self.namespace.where]
                child = Child(line, output=subprocess.DEVNULL, environment=self._environment)
                services.callback(child.stop)
                services.callback(child.send, signal.SIGKILL)
            self.namespace.ask(_until_applied)
            asyncio.run(self._until_ready())
            yield self

    def run(self, *arguments):
        """Returns the seconds that a command takes."""
        line, began = [*self._command, *arguments, *self.namespace.where], perf_counter()
        subprocess.run(line, check=True, capture_output=True, env=self._environment)
        return perf_counter() - began

    async def post(self, session, route):
        url = f"http://127.0.0.1:{self.port}/api/participants/{FIRM}/{route}"
        order = {
            name: value for name, value in msgspec.to_builtins(self.market.order).items() if value
        }
        began = perf_counter()
        async with session.post(url, json={"trades": [order]}, raise_for_status=True) as response:
            answer = (await response.json())["answer"]
        # An `unknown` is quick, and no answer.
        assert route != "check" or answer["verdict"] == "accept", answer
        return 1000 * (perf_counter() - began)

    async def under_load(self, route):
        """The milliseconds of each request, at moments that have nothing to do with the feed's."""
        random, times = Random(1), []
        async with self._feeding(), aiohttp.ClientSession() as session:
            for _ in range(REQUESTS + 1):
                await asyncio.sleep(random.uniform(0, 0.02))
                times.append(await self.post(session, route))
        return times[1:]

    async def beside_cures(self):
        """The seconds that the cures take, and the slowest what-if that is asked meanwhile."""

        async def cures(session):
            url, began = (
                f"http://127.0.0.1:{self.port}/api/participants/{FIRM}/cures",
                perf_counter(),
            )
            async with session.get(url, raise_for_status=True) as response:
                outcomes = {each["outcome"] for each in (await response.json())["answer"]}
                # Only the worst breaches are searched, and the rest are undecided.
                assert outcomes - {"undecided"} == {"found"}, outcomes
            return perf_counter() - began

        async with aiohttp.ClientSession() as session:
            asking, times = asyncio.create_task(cures(session)), []
            while not asking.done():
                times.append(await self.post(session, "what-if") / 1000)
            return asking.result(), max(times)

    def in_process(self):
        """The median milliseconds of `explain` and of `what-if`, without a command's start-up."""

        async def work(connection):
            asked, times = (connection, await connection.opening(), FIRM), ([], [])
            # It keeps the parameters loaded, as the dashboard does.
            kept = await connection.documents.library([asked[1].event.parameters])
            for _ in range(11):
                began = perf_counter()
                await ask_explain(*asked, account=CLIENT)
                times[0].append(1000 * (perf_counter() - began))
                began = perf_counter()
                await ask_what_if(*asked, [self.market.order], cures=True)
                times[1].append(1000 * (perf_counter() - began))
            assert kept
            return [median(each) for each in times]

        return self.namespace.ask(work)

    def commands(self):
        trade = f"1 {self.market.order.contract}"
        return self.run("explain", FIRM, "--account", CLIENT), self.run(
            "what-if", FIRM, "--account", CLIENT, "--buy", trade
        )

    @asynccontextmanager
    async def _feeding(self):
        async def feed(writer):
            partition, began, sent = writer.partition_for(FIRM), perf_counter(), 0
            while True:
                due = int((perf_counter() - began) * TRADES_A_SECOND)
                trades = map(self.market.trade, range(sent, due))
                await writer.send_many((partition, FIRM.encode(), each) for each in trades)
                sent = due
                await asyncio.sleep(0.005)

        async with connect(self.namespace.cluster) as connection:
            feeding = asyncio.create_task(feed(await connection.writer()))
            await asyncio.sleep(1)
            yield
            assert not feeding.done()
            feeding.cancel()

    async def _until_ready(self):
        async with asyncio.timeout(_START_SECONDS), aiohttp.ClientSession() as session:
            while True:
                try:
                    async with session.get(f"http://127.0.0.1:{self.port}/api/trust") as response:
                        if not (await response.json())["stale"]:
                            return
                except aiohttp.ClientError:
                    pass
                await asyncio.sleep(0.2)


async def _until_applied(connection):
    ends = await connection.log.ends("journal")
    await reach(connection, ends, _START_SECONDS, unowned_seconds=_START_SECONDS)


def measure(rig, many=MANY):
    market, (today, released) = Market(rig.folder), releases()
    load = f"{FEW} clients, {TRADES_A_SECOND:,} trades a second"
    with Firm(rig, market, today).running(FEW) as firm:
        few = [(*firm.commands(), *firm.in_process()) for _ in rig.rounds]
        checks = [asyncio.run(firm.under_load("check")) for _ in rig.rounds]
    yield Row(f"`check` over HTTP, {load}, median", [median(each) for each in checks], "ms")
    yield Row("The same, 95th percentile", [quantiles(each, n=20)[-1] for each in checks], "ms")
    with Firm(rig, market, released).running(FEW) as firm:
        earlier = [median(asyncio.run(firm.under_load("what-if"))) for _ in rig.rounds]
    yield Row(f"Release 0.1.0's what-if over HTTP, {load}, median", earlier, "ms")
    times = ratios(map(median, checks), earlier)
    yield Row("`check` against that what-if", times, "times", at_most=0.1)

    with Firm(rig, market, today).running(many) as firm:
        lots = [(*firm.commands(), *firm.in_process()) for _ in rig.rounds]
        cures = [asyncio.run(firm.beside_cures()) for _ in rig.rounds]
    names = "`explain`", "`what-if`", "`explain` in a process", "`what-if` in a process"
    for place, (name, unit) in enumerate(zip(names, ("s", "s", "ms", "ms"), strict=True)):
        small, large = ([each[place] for each in rounds] for rounds in (few, lots))
        yield Row(f"{name}, one client of {many:,}", large, unit)
        yield Row(f"The same against one of {FEW}", ratios(large, small), "times", at_most=1.5)
    yield Row(f"Cures over HTTP, {many // 10:,} clients in breach", [s for s, _ in cures], "s")
    yield Row("The slowest what-if meanwhile", [s for _, s in cures], "s", at_most=1)
