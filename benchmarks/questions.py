"""CPU time of explain, headroom and cures for the largest participant of a sample day.

Usage: python -m benchmarks.questions SAMPLE_DIR [--options 3000] [--scale 100]
"""

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random
from time import process_time
from typing import TypeVar

from marginwatch.desk.cure import cures
from marginwatch.desk.explain import explain
from marginwatch.desk.headroom import headroom
from marginwatch.desk.inputs import DayInputs, Signature, read_day
from marginwatch.desk.trial import MOST_LOTS
from marginwatch.files.trades import read_trades
from marginwatch.monitor.day import Day
from marginwatch.monitor.documents import HOUSE, LimitRow, Limits, PositionRow, Positions
from marginwatch.monitor.events import Reference
from marginwatch.monitor.intake import decode
from marginwatch.monitor.library import Loaded
from marginwatch.monitor.step import Monitor
from marginwatch.span.numbers import MONEY
from marginwatch.span.parameters import Rules

Answer = TypeVar("Answer")


def opened(inputs: DayInputs) -> tuple[Monitor, Day]:
    references = [Reference(str(number) * 64, 0, 0) for number in range(3)]
    documents: list[Loaded] = [inputs.catalogue, inputs.positions, inputs.limits]
    monitor = Monitor()
    opening = inputs.event(1, references, Signature().stamp("benchmark"))
    monitor.apply(0, opening, dict(zip(references, documents, strict=True)))
    assert monitor.day is not None
    return monitor, monitor.day


def largest_book(folder: Path, options: int, scale: int) -> tuple[str, DayInputs]:
    """The closing positions of the participant with the most, and more options for its house."""
    trades = read_trades(folder / "trades.dat")
    assert trades.business_date is not None
    files = folder / "parameters.json", folder / "positions.csv"
    inputs = read_day(trades.business_date, *files, None, Rules(), say=lambda _: None)
    monitor, day = opened(inputs)
    for offset, (_, _, value) in enumerate(trades.entries(trades.business_date), start=1):
        monitor.apply(offset, decode(value))
    total = max(day.totals(), key=lambda t: sum(len(a.positions) for a in t.accounts.values()))
    held = [(a.name, p.contract, p.net) for a in total.accounts.values() for p in a.positions]
    random = Random(1)
    listed = [each for each in inputs.catalogue.parameters.series if each.product == "NK225E"]
    for series in random.sample(listed, min(options, len(listed))):
        held.append((HOUSE, series.contract, random.randint(-12, 8)))
    rows = tuple(
        PositionRow(
            participant=total.participant, account=name, quantity=net * scale, **contract._asdict()
        )
        for name, contract, net in held
    )
    return total.participant, replace(inputs, positions=Positions(rows=rows))


def limited(inputs: DayInputs, percent: int) -> Day:
    """The house account and the total have limits at `percent` of their requirements."""
    rows = tuple(
        LimitRow(
            participant=figure.participant,
            account=figure.account,
            limit=str(figure.requirement * percent // (100 * MONEY)),
        )
        for figure in opened(inputs)[1].figures()
        if figure.account in (HOUSE, None)
    )
    return opened(replace(inputs, limits=Limits(rows=rows)))[1]


def timed(question: Callable[[], Answer]) -> tuple[float, Answer]:
    began = process_time()
    answer = question()
    return process_time() - began, answer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--options", type=int, default=0, help="Option positions to add.")
    parser.add_argument("--scale", type=int, default=1, help="Multiplies every position.")
    arguments = parser.parse_args()
    code, inputs = largest_book(arguments.folder, arguments.options, arguments.scale)

    day = limited(inputs, 150)
    seconds, explanation = timed(partial(explain, day, code))
    print(f"{sum(len(each.positions) for each in explanation.accounts):,} positions")
    print(f"explain: {seconds:.2f} s")

    listed = inputs.catalogue.parameters.series
    asked = [each for each in listed if not each.right][:20] + Random(1).sample(listed, 30)
    answers = [timed(partial(headroom, day, code, HOUSE, each.contract)) for each in asked]
    rooms = [room for _, each in answers for room in (each.buy, each.sell)]
    stopped = sum(room.outcome == "at_least" and room.lots != MOST_LOTS for room in rooms)
    print(
        f"headroom: {max(seconds for seconds, _ in answers):.2f} s at worst, answers up to "
        f"{max(room.lots or 0 for room in rooms):,} lots, {stopped} of {len(rooms)} out of steps"
    )

    for percent in (99, 80, 40):
        seconds, found = timed(partial(cures, limited(inputs, percent), code))
        outcomes = Counter(each.outcome + " (cut short)" * (not each.exhaustive) for each in found)
        lots = max((abs(t.trade.quantity) for each in found for t in each.trades), default=0)
        print(f"cures, limits at {percent} %: {seconds:.2f} s, {dict(outcomes)}, to {lots:,} lots")


if __name__ == "__main__":
    main()
