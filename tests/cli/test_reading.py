"""Reading a day, and knowing when it is stale."""

import asyncio
import signal
from contextlib import aclosing
from datetime import datetime

import marginwatch
from tests.support import commands
from tests.support.commands import eventually
from tests.support.day_files import PRICES
from tests.support.example import MARCH, PUT
from tests.support.steps import trade_event


def test_every_command_says_when_its_figures_are_stale(namespace, files):
    bad = files.trades(files.record(MARCH, 777).replace(b"777", b"7X7"))
    namespace.cli("replay", bad, *files.day(), status=1)
    assert "no namespace" in namespace.cli("margins", status=1).err

    worker = namespace.start()
    trades = files.trades(files.record(MARCH, 1, time="090001"))
    namespace.cli("replay", trades, *files.day(), "--wait")
    status = namespace.json("status")
    assert {each["condition"] for each in status["partitions"]} == {"ok"}
    assert "2000-03-01T09:00:01+09:00" in namespace.cli("status").out
    assert "STALE" not in namespace.cli("margins").err

    worker.send(signal.SIGKILL)
    eventually(
        lambda: (
            "ok"
            not in {p["condition"] for p in namespace.json("status", status=None)["partitions"]}
        )
    )
    assert "stopped reporting" in namespace.cli("status", status=1).err
    for command in ("margins", "alerts", "rejects", "positions", "call", "audit"):
        result = namespace.cli(command, "--json")
        assert "STALE" in result.err
        assert result.json["stale"]

    namespace.cli("replay", files.trades(files.record(MARCH, 1)))
    assert namespace.json("margins", status=3)["margins"][0]["requirement"] == "600000"
    assert namespace.json("positions")["positions"][0]["quantity"] == 2


def test_alerts_and_rejects_exit_with_three_while_records_of_their_day_wait(memory, files):
    memory.start()
    memory.cli("open", *files.day())
    memory.cli("open", *files.day(), "--date", "2000-03-02", "--roll")
    memory.stop()
    memory.write("journal", 0, b"not JSON")
    for command in ("alerts", "rejects"):
        assert "STALE" in memory.cli(command, status=3).err
        memory.cli(command, "--date", "2000-03-01", status=0)


def test_a_participant_that_matches_nobody_is_pointed_out(memory, files):
    memory.start()
    memory.cli("open", *files.day(positions=["12345,house,NK225F,200003,,,1"]))
    for command in ("margins", "positions"):
        assert "12354 has no position" in memory.cli(command, "--participant", "12354").err


def test_the_call_now_and_at_eleven(memory, files):
    memory.start()
    day = files.day(
        parameters=files.parameters(scan_range=3_000_000, price="38000"),
        positions=["12345,house,NK225F,200003,,,100", "12345,house,NK225E,200003,PUT,18000,-10"],
        limits=["12345,,350000000,350000000"],
    )
    trades = files.trades(
        files.record(MARCH, -40, price="36500"),
        files.record(PUT, 10, price="900"),
        files.record(MARCH, 1, price="34000", time="130000", capacity="2"),
    )
    prices = [
        f"--prices-at={time}={files.table(PRICES, f'NK225F,200003,,,{price}')}"
        for time, price in (("11:00", 35_000), ("12:00", 34_000))
    ]
    memory.cli("replay", trades, *day, *prices, "--wait")

    def terms(*options):
        (call,) = memory.json("call", *options)["calls"]
        return [
            call[name] for name in ("house_margin", "variation", "premium", "uncovered", "call")
        ]

    assert terms("--at", "11:00") == ["180000000", "240000000", "9000000", "0", "79000000"]
    assert terms() == ["180000000", "300000000", "9000000", "3000000", "142000000"]
    assert "429,000,000" in memory.cli("call", "--at", "11:00").out


def test_alerts_of_a_date_cover_all_its_openings_with_their_recorded_times(memory, files):
    memory.start()
    memory.log.clock = lambda: datetime.fromisoformat("2000-03-01T13:30:00+09:00").timestamp()
    trades = files.trades(files.record(MARCH, 1))
    memory.cli("replay", trades, *files.day(limits=["12345,house,1,"]), "--wait")
    memory.cli("open", *files.day(limits=["12345,house,2,"]), "--roll")

    def changes(*options):
        found = memory.json("alerts", *options)["alerts"]
        return [(each["opening_number"], each["change"]) for each in found]

    assert changes() == changes("--date", "2000-03-01", "--open") == [(2, "raised")]
    assert changes("--date", "2000-03-01") == [(1, "raised"), (1, "closed"), (2, "raised")]
    assert set(memory.json("alerts")["recorded"].values()) == {"2000-03-01T13:30:00+09:00"}
    assert "03-01 09:00:01 03-01 13:30:00" in " ".join(memory.cli("alerts").out.split())


def test_each_held_price_has_its_source_and_age(memory, files):
    book = ["12345,house,NK225F,200003,,,1", "12345,house,NK225E,200003,PUT,18000,1"]
    prices = f"--prices-at=09:00={files.table(PRICES, 'NK225F,200003,,,17900')}"
    trades = files.trades(files.record(MARCH, 1, time="091500"))
    memory.cli("replay", trades, *files.day(positions=book), prices)
    found = {each["contract"]: each for each in memory.json("positions")["prices"]}
    future, put = found[str(MARCH)], found[str(PUT)]
    assert (future["price"], future["source"]["how"], future["age"]) == ("17900", "set", 900)
    assert (put["price"], put["age"], put["settled"]) == ("600", None, "2000-03-01")
    assert "0:15:00" in memory.cli("positions", "--prices").out


def test_status_gives_the_marker_held_prices_and_the_remedy(memory, files, tmp_path):
    memory.start()
    memory.cli("open", *files.day(positions=["12345,house,NK225F,200003,,,1"]))
    assert "Marks: off" in memory.cli("status").out

    def send(**event):
        for partition in range(3):
            memory.write("journal", partition, {**common, **event})

    time = "2000-03-01T09:00:00+09:00"
    common = {"version": 1, "business_date": "2000-03-01", "due": time}
    parameters = memory.json("margins")["margins"][0]["parameters"]["sha256"]
    held = {"source": "quote", "time": time, "price": "9", "product": "NK225F", "period": "200003"}
    send(type="marks", parameters=parameters, time=time, sequence=1, held=[held])
    result = memory.cli("status")
    assert "Marks: on" in result.out
    assert "HELD BACK as too far off: the quote in NK225F 200003 at 9" in result.err

    send(type="marks_lapsed")
    (alert,) = memory.json("status", status=1)["prices_alerts"]
    result = memory.cli("status", status=1)
    assert "STOPPED" in result.out
    assert f"PRICES of 12345: {alert['message']}" in result.err
    assert alert["message"] in memory.cli("alerts").out
    assert "PRICES BEHIND" in memory.cli("call", "--accounts").err

    memory.cli("archive", tmp_path / "day")
    assert "STOPPED" in commands.marginwatch("status", "--archive", tmp_path / "day").out


def test_messages_of_a_later_release_are_shown_or_passed(memory, files):
    memory.start()
    day = files.day(positions=["12345,house,NK225F,200003,,,1"], limits=["12345,house,1,"])
    memory.cli("open", *day)
    memory.write("journal", 0, trade_event(MARCH, 1, 1, business_date="1999-01-04", time="x"))
    (alert,), (reject,) = memory.json("alerts")["alerts"], memory.json("rejects")["rejects"]
    new = {"id": "f" * 16, "alert": "e" * 16, "kind": "liquidity", "change": "snoozed", "more": 1}
    memory.write("alerts", 0, {"type": "digest", "version": 2})
    memory.write("alerts", 0, alert | new | {"cause": {"type": "weather", "id": "1"}})
    memory.write("rejects", 0, {"type": "digest", "version": 2})
    memory.write("rejects", 0, reject | {"id": "d" * 16, "reason": "embargo"})

    shown = memory.cli("alerts", "--open").out
    assert all(word in shown for word in ("liquidity", "snoozed", "weather", alert["id"]))
    assert "embargo" in memory.cli("rejects").out
    assert "acknowledged" in memory.cli("ack", alert["id"]).out

    async def follow():
        async with aclosing(marginwatch.follow_alerts(memory.broker, memory.name)) as alerts:
            return [(await anext(alerts)).kind for _ in range(3)]

    assert sorted(asyncio.run(follow())) == ["limit", "limit", "liquidity"]
