import asyncio
import signal
from contextlib import asynccontextmanager, suppress
from datetime import datetime

import pytest
from prometheus_client import CollectorRegistry

from marginwatch.log.quotes import send_quotes
from marginwatch.monitor.events import Observation
from marginwatch.services.marker.metrics import Metrics
from marginwatch.services.marker.service import MarkerService
from tests.market.marks import days
from tests.market.marks.days import MINI, MONDAY, SEPTEMBER, at, option, quote, trade
from tests.support.commands import eventually

PUT = option("PUT", 58000)
#: Ten long futures, whose collateral runs out between 56,000 and 55,000.
BOOK = {
    "positions": ["12345,house,NK225F,202609,,,10", "22222,house,NK225E,202609,PUT,58000,-10"],
    "limits": ["12345,house,,90000000"],
}
FALL = [
    quote(MINI, 59000, "09:00"),
    trade(SEPTEMBER, 58500, "09:10"),
    quote(MINI, 56000, "09:20"),
    trade(PUT, 4000, "09:21", participant="33333"),
    quote(MINI, 55000, "09:30"),
]


@pytest.fixture(scope="module")
def friday(tmp_path_factory):
    return days.market(tmp_path_factory.mktemp("market"))


@pytest.fixture
def day(files, friday):
    return [*files.day(parameters=files.parameters(friday.parameters), **BOOK), "--date", MONDAY]


@pytest.fixture
def monday(memory, day):
    memory.start().cli("open", *day)
    return memory


async def send(connection, *prints):
    writer = await connection.writer()
    for each in prints:
        if isinstance(each, Observation):
            await send_quotes(writer, [each])
        else:
            await writer.send(each, each.participant)


async def until(check):
    async with asyncio.timeout(60):
        while not check():
            await asyncio.sleep(0.01)


@asynccontextmanager
async def marker(connection):
    """Yields its metrics once it follows the market. It is cancelled wherever it then stands."""
    registry = CollectorRegistry()
    task = asyncio.create_task(MarkerService(connection, Metrics(registry), 0.05).run())

    def metric(name):
        assert not task.done(), task.exception()
        return registry.get_sample_value(f"marginwatch_marker_{name}")

    await until(lambda: metric("active"))
    try:
        yield metric
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def marked(connection, time):
    """Waits until the journal has the marks of that time."""
    async with asyncio.timeout(60):
        async for _, records, _ in connection.log.read("journal", {0: 0}, None):
            if any(f'"time":"{time}","sequence"'.encode() in each.value for each in records):
                return


def exposures(document):
    return {
        (each["participant"], each["account"]): each["exposure"] for each in document["margins"]
    }


def changes(namespace, kind):
    alerts = (each for each in namespace.values("alerts") if each["kind"] == kind)
    return [(each["participant"], each["change"], each["level"]) for each in alerts]


@pytest.mark.parametrize("away", [(), (1,), (2, 3), (0, 1, 2, 3, 4)])
def test_what_happens_while_it_is_away_counts_once_it_is_back(monday, friday, away):
    async def work(connection):
        for number, seen in enumerate(FALL):
            if number in away:
                await send(connection, seen)
                continue
            async with marker(connection):
                await send(connection, seen)
                await marked(connection, seen.time)
        async with marker(connection):
            await marked(connection, FALL[-1].time)

    monday.ask(work)
    monday.settle()
    assert changes(monday, "collateral") == [
        ("12345", "raised", "warning"),
        ("12345", "escalated", "breach"),
    ]
    found = exposures(monday.json("margins"))
    scan = -int(friday.find(SEPTEMBER).losses()[10])
    assert found["12345", "house"] == str(10 * (scan + 5000 * 1000))
    (put,) = monday.json("positions", "--participant", "22222", "--prices")["prices"]
    assert put["source"]["observation"]["time"] == at("09:30")
    assert float(put["price"]) > 4000
    monday.cli("audit")


def test_of_two_markers_the_later_works_and_the_other_takes_over_from_it(monday):
    async def work(connection):
        async with marker(connection) as first:
            async with marker(connection):
                await until(lambda: not first("active"))
                await send(connection, quote(MINI, 59000, "09:00"))
                await marked(connection, at("09:00"))
            await send(connection, quote(MINI, 55000, "09:30"))
            await marked(connection, at("09:30"))
            assert first("active")

    monday.ask(work)
    monday.settle()
    assert changes(monday, "collateral") == [("12345", "raised", "breach")]


def test_bad_quotes_are_counted_and_move_nothing(monday):
    async def work(connection):
        async with marker(connection) as metric:
            await (await connection.writer()).append("quotes", 0, None, b'{"price": 1}')
            unlisted = quote(MINI._replace(period="209912"), 50000, "09:01")
            await send(connection, quote(MINI, 60000, "09:00"), unlisted, quote(MINI, 600, "09:02"))
            counts = "unreadable_quotes_total", "unused_quotes_total", "held_total"
            await until(lambda: [metric(name) for name in counts] == [1, 1, 1])

    monday.ask(work)
    monday.settle()
    assert changes(monday, "collateral") == []
    assert (
        "HELD BACK as too far off: the quote in NK225MF 202609 at 600" in monday.cli("status").err
    )


def test_a_quote_stamped_in_the_future_does_not_outlast_the_real_ones(monday):
    async def work(connection):
        async with marker(connection):
            for now, seen in ("09:00", (58000, "14:00")), ("09:30", (55000, "09:30")):
                monday.log.clock = datetime.fromisoformat(at(now)).timestamp
                await send(connection, quote(MINI, *seen))
                await marked(connection, at(now))

    monday.ask(work)
    monday.settle()
    assert changes(monday, "collateral") == [("12345", "raised", "breach")]


def test_it_goes_on_with_the_next_opening(monday, day, files):
    async def work(connection):
        async with marker(connection):
            await send(connection, quote(MINI, 55000, "09:30"))
            await marked(connection, at("09:30"))
            tighter = (
                "--limits",
                files.table("participant,account,collateral", "12345,house,7000万"),
            )
            await asyncio.to_thread(monday.cli, "open", *day, *tighter, "--roll")
            await asyncio.to_thread(
                eventually, lambda: changes(monday, "collateral")[-1][2] == "critical"
            )

    monday.ask(work)


def test_a_replay_with_marks_is_refused_while_the_service_follows_the_day(monday, files):
    async def work(connection):
        empty = files.table("time,participant,account,execution,quantity,price,product,period")
        async with marker(connection):
            return await asyncio.to_thread(
                monday.cli, "replay", empty, "--marks", "--date", MONDAY, status=1
            )

    assert "a day has one marker at a time" in monday.ask(work).err


def test_killing_it_raises_an_alert_and_loses_and_doubles_nothing(namespace, day):
    def latest(kind):
        return changes(namespace, kind)[-1:]

    namespace.start()
    service = namespace.start("marker", "--heartbeat", 1)
    namespace.cli("open", *day, status=None)
    namespace.ask(lambda connection: send(connection, *FALL[:3]))
    eventually(lambda: latest("collateral") == [("12345", "raised", "warning")], 180)

    service.send(signal.SIGKILL)
    namespace.ask(lambda connection: send(connection, *FALL[3:]))
    eventually(
        lambda: "Start `marginwatch marker` again" in namespace.cli("alerts", status=None).out
    )
    namespace.settle()
    stopped = namespace.cli("status", status=1)
    assert "The marker has stopped" in stopped.err
    assert "STALE" not in stopped.err

    namespace.start("marker", "--heartbeat", 60)
    eventually(lambda: latest("collateral") == [("12345", "escalated", "breach")], 180)
    namespace.settle()
    assert len(changes(namespace, "collateral")) == 2
    ends = {code: change for code, change, _ in changes(namespace, "prices")}
    assert ends == dict.fromkeys(("12345", "22222", "33333"), "resolved")
    assert "Marks: on" in namespace.cli("status").out
    namespace.cli("audit")
