from datetime import date

from marginwatch.monitor import events
from tests.support import example
from tests.support.example import JUNE, MARCH
from tests.support.steps import Steps, limit, position


def outcomes(steps):
    return [receipt.outcome for receipt in steps.monitor.progress().receipts][1:]


def test_restating_the_opening_keeps_trades_and_adjustments():
    steps = Steps()
    steps.open(positions=[position(MARCH, 10), position(JUNE, 1, account="customer")])
    steps.trade(MARCH, 5)
    steps.adjust("A", position(MARCH, 2))
    steps.set_positions(position(MARCH, 20))
    assert (steps.house.opening, steps.house.requirement) == ("12000000", "16200000")
    assert (steps.total.opening, steps.total.requirement) == ("12000000", "16200000")


def test_a_reference_books_once():
    steps = Steps()
    steps.open(positions=[position(MARCH, 10)])
    give_up = position(MARCH, -4), position(MARCH, 4, participant="67890")
    steps.adjust("GU-1", *give_up)
    steps.adjust("GU-1", *give_up)
    steps.adjust("GU-1", position(MARCH, 1))
    assert outcomes(steps) == ["applied", "repeat", "rejected"]
    assert (steps.total.requirement, steps.margins["67890"].requirement) == ("3600000", "2400000")
    assert steps.monitor.progress().unattributed == 0


def test_a_repeated_id_does_not_undo_a_later_change():
    steps = Steps()
    steps.open(positions=[position(MARCH, 1)])
    steps.set_limits(limit(1), id="scheduled")
    steps.set_limits(limit(2))
    steps.set_limits(limit(1), id="scheduled")
    assert steps.house.limit == "2"


def test_a_change_for_another_day_does_nothing():
    steps = Steps()
    steps.open(positions=[position(MARCH, 1)])
    steps.set_limits(limit(1), business_date=date(2000, 2, 29))
    assert (steps.house.limit, outcomes(steps)) == (None, ["rejected"])


def test_bars_hold_each_minutes_high_and_close():
    steps = Steps()
    steps.open(positions=[position(MARCH, 1)])
    for clock, quantity in [("09:00:01", 9), ("09:00:59", -5), ("09:03:00", -2), ("09:01:00", -1)]:
        steps.trade(MARCH, quantity, time=f"2000-03-01T{clock}+09:00")
    # Given long after the close, as in a replay, it stays in the minute of the last trade.
    steps.set_parameters(example.parameters(scan_range=300_000), time="2000-03-01T23:30:00+09:00")
    steps.send(events.FeedEnded(version=1, business_date=example.DATE))
    assert [(bar.minute[11:16], bar.high, bar.close) for bar in steps.bars if bar.account] == [
        ("09:00", "6000000", "3000000"),
        ("09:03", "1800000", "600000"),
    ]
    assert steps.house.peak == "6000000"
