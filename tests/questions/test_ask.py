"""The entry points on a log in memory, with the worker's routes served from this process."""

import asyncio
from contextlib import asynccontextmanager
from datetime import datetime

import msgspec
import pytest
from aiohttp import web

from marginwatch.log.health import read_statuses
from marginwatch.log.protocol import partition_for
from marginwatch.monitor import events
from marginwatch.questions import gate, state
from marginwatch.questions.ask import ask_check, ask_explain, ask_what_if
from marginwatch.questions.contracts import Order
from marginwatch.questions.errors import QuestionError
from marginwatch.questions.scope import FEW
from marginwatch.services.http import Endpoint, serving
from marginwatch.services.worker import view
from tests.support.example import MARCH
from tests.support.memory import LocalWorker
from tests.support.steps import at, trade_event

PARTITION = partition_for("12345", 3)
HOUSE = ["12345,house,NK225F,200003,,,10"]
CLIENTS = [f"12345,C{n:03},NK225F,200003,,,{n}" for n in range(1, 81)]


def buy(lots, account="house"):
    return Order(account=account, side="buy", quantity=lots, contract=str(MARCH))


def send(memory, lots, execution, **fields):
    value = msgspec.json.encode(trade_event(MARCH, lots, execution, **fields))
    memory.log.commit([("journal", PARTITION, b"12345", value)])


def ask(memory, question, *arguments, participant="12345", **more):
    async def work(connection):
        opening = await connection.opening()
        return await question(connection, opening, participant, *arguments, **more)

    return memory.ask(work)


@asynccontextmanager
async def served(memory, connection):
    """A worker that applies the journal only when it is told to."""
    worker, application = LocalWorker(memory.log), web.Application()
    view.add_view(application, memory.name, worker.projections.__getitem__)
    async with serving(application, Endpoint()) as url:
        await worker.catch_up()
        for status in await read_statuses(connection):
            value = msgspec.json.encode(msgspec.structs.replace(status, url=str(url)))
            await memory.log.append("status", status.partition, str(status.partition), value)
        yield worker


def test_a_minute_is_explained_as_its_bar_closes_and_the_evening_comes_first(memory, files):
    memory.cli("open", *files.day(positions=HOUSE))
    for number, time in enumerate(["02-29T22:30:40", "02-29T22:31:00", "03-01T09:00:00"]):
        send(memory, 1, number, time=f"2000-{time}+09:00")
    answer = ask(memory, ask_explain, at="22:30", account="自己", whole_minute=True)
    assert (answer.total.requirement, answer.at) == ("6600000", "2000-02-29T22:30:00+09:00")
    assert ask(memory, ask_explain, at="22:30").total.requirement == "6000000"


def test_marks_count_by_their_own_times(memory, files):
    memory.cli("open", *files.day(positions=HOUSE))
    sha256 = memory.ask(lambda connection: connection.opening()).event.parameters.sha256
    for sequence, (time, price) in enumerate([(at("10:00"), "17900"), (at("11:01"), "17000")]):
        seen = events.Observation(
            source="quote", time=time, price=price, product=MARCH.product, period=MARCH.period
        )
        group = events.MarkGroup(how="observed", observation=seen, series=[0], prices=[price])
        day = {"business_date": datetime.fromisoformat(time).date(), "parameters": sha256}
        marks = events.Marks(version=1, **day, time=time, sequence=sequence, groups=[group])
        memory.write("journal", PARTITION, msgspec.json.encode(marks))
    (house,) = ask(memory, ask_explain, at="11:00:00").accounts
    assert (house.margin.variation, house.positions[0].source.age) == ("1000000", 3600)
    assert ask(memory, ask_explain).total.variation == "10000000"


def test_what_arrived_later_does_not_change_what_was_known(memory, files):
    def clock(time):
        memory.log.clock = lambda: datetime.fromisoformat(at(time)).timestamp()

    def requirement(**moment):
        return ask(memory, ask_explain, **moment).total.requirement

    clock("08:00")
    memory.cli("open", *files.day(positions=HOUSE))
    clock("10:00")
    send(memory, 1, "early", time=at("10:00"))
    clock("12:00")
    send(memory, 2, "late", time=at("10:30"))
    assert requirement(at="11:00") == "7800000"
    assert requirement(at="11:00", known_at="11:00") == "6600000"
    clock("13:00")
    memory.cli("open", "--roll", *files.day(positions=["12345,house,NK225F,200003,,,20"]))
    assert requirement(at="11:00") == "13800000"
    assert requirement(known_at="11:00") == "6600000"
    assert requirement(at="10:15", known_at="12:30") == "6600000"
    with pytest.raises(QuestionError, match=r"by 2000-03-01T07:00:00.*opened at 2000-03-01T08:00"):
        requirement(known_at="07:00")


def test_the_evening_s_prices_do_not_reach_back_into_a_quiet_live_day(memory, files):
    memory.log.clock = lambda: datetime.fromisoformat(at("08:00")).timestamp()
    memory.cli("open", *files.day(positions=HOUSE))
    prices = files.table("product,period,price", "NK225F,200003,17000")
    memory.start().cli("set", "prices", prices, "--as-of", at("17:00"))
    assert ask(memory, ask_explain).total.variation == "10000000"
    assert ask(memory, ask_explain, at="11:00").total.variation == "0"


def test_headroom_counts_the_other_trades_and_the_account_is_read_as_in_files(memory, files):
    positions, limits = ["123,house,NK225F,200003,,,10"], ["123,house,12000000,"]
    memory.cli("open", *files.day(positions=positions, limits=limits))
    question = {"participant": "123", "account": "House", "headroom_in": "nk225f 2000-03"}
    answer = ask(memory, ask_what_if, [buy(3, "自己")], **question)
    assert [(each.account, each.new) for each in answer.accounts] == [("house", False)]
    assert (answer.participant, answer.headroom.buy.lots) == ("00123", 7)


def test_of_many_accounts_only_those_asked_about_are_read(memory, files, monkeypatch):
    limits = ["12345,*,45000000,", "12345,,1950000000,"]
    memory.cli("open", *files.day(positions=CLIENTS + HOUSE, limits=limits))
    send(memory, 1, "x", account="C007")
    whole = ask(memory, ask_explain)

    async def questions(connection):
        asked = connection, await connection.opening(), "12345"
        return (
            await ask_explain(*asked, account="C007"),
            await ask_explain(*asked, worst=2),
            await ask_what_if(*asked, [buy(70, "C007"), buy(1, "NEW")], cures=True),
            await ask_what_if(*asked, cures=True),
        )

    async def of_a_worker(connection):
        async with served(memory, connection):
            monkeypatch.delattr(state, "rebuild")
            return await questions(connection)

    one, two, tried, worst = from_the_journal = memory.ask(questions)
    assert memory.ask(of_a_worker) == from_the_journal
    assert (one.total, one.change, one.left_out) == (whole.total, whole.change, 80)
    assert one.accounts == [whole.accounts[6]]
    assert ([each.account for each in two.accounts], two.left_out) == (["C079", "C080"], 79)
    assert [each.account for each in tried.accounts] == ["C007", "NEW"]
    assert (tried.total.before, tried.total.requirement_change) == (whole.total, "42600000")
    assert [(each.breach.account, each.exhaustive) for each in tried.cures] == [
        ("C007", True),
        (None, False),
    ]
    assert (len(worst.accounts), worst.left_out, len(worst.cures)) == (FEW, 81 - FEW, 5 + 1)


def test_a_worker_that_lags_is_never_taken_as_current(memory, files, monkeypatch):
    monkeypatch.setattr(view, "CATCH_UP_SECONDS", 0.05)
    memory.cli("open", *files.day(positions=HOUSE, limits=["12345,house,12000000,"]))

    async def work(connection):
        async with served(memory, connection) as worker:
            monkeypatch.delattr(gate, "rebuild")
            assert (await ask_check(connection, "12345", [buy(10)])).verdict == "accept"
            send(memory, 1, "x")
            assert (await ask_check(connection, "12345", [buy(10)])).reason == "stale"
            answer = await ask_what_if(connection, await connection.opening(), "12345")
            assert answer.total.before.requirement == "6600000"

            monkeypatch.setattr(view, "CATCH_UP_SECONDS", 4)
            waiting = asyncio.create_task(ask_check(connection, "12345", [buy(10)]))
            await asyncio.sleep(0.02)
            await worker.catch_up()
            assert (await waiting).verdict == "reject"
            with pytest.raises(QuestionError, match="is for 0 lots"):
                await ask_check(connection, "12345", [buy(0)])

    memory.ask(work)


def test_a_reject_that_names_nobody_on_any_partition_gives_unknown(memory, files):
    memory.start().cli("open", *files.day(positions=HOUSE, limits=["12345,house,12000000,"]))
    memory.write("journal", (PARTITION + 1) % 3, b"torn")
    memory.settle()
    answer = memory.ask(lambda connection: ask_check(connection, "12345", [buy(1)]))
    assert (answer.verdict, answer.reason) == ("unknown", "incomplete")


def test_an_alert_of_the_day_s_first_opening_can_be_explained(memory, files):
    memory.start().cli("open", *files.day(positions=HOUSE, limits=["12345,house,5000000,"]))
    memory.settle()
    (alert,) = memory.json("alerts")["alerts"]
    memory.cli("open", "--roll", *files.day(positions=["12345,house,NK225F,200003,,,1"]))
    memory.settle()
    assert ask(memory, ask_explain, at=alert["id"]).total.requirement == "6000000"
