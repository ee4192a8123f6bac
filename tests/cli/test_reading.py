"""Reading a day on real Kafka, and knowing when it is stale."""

import signal

from tests.support.commands import eventually
from tests.support.day_files import PRICES
from tests.support.example import MARCH, PUT


def test_every_command_says_when_its_figures_are_stale(namespace, files):
    worker = namespace.start()
    namespace.cli("replay", files.trades(files.record(MARCH, 1)), *files.day(), "--wait")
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


def test_the_call_now_and_at_eleven(namespace, files):
    namespace.start()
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
    namespace.cli("replay", trades, *day, *prices, "--wait")

    def terms(*options):
        (call,) = namespace.json("call", *options)["calls"]
        return [
            call[name] for name in ("house_margin", "variation", "premium", "uncovered", "call")
        ]

    assert terms("--at", "11:00") == ["180000000", "240000000", "9000000", "0", "79000000"]
    assert terms() == ["180000000", "300000000", "9000000", "3000000", "142000000"]
    assert "429,000,000" in namespace.cli("call", "--at", "11:00").out
