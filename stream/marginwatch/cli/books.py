"""The commands that read the state behind the figures: `positions` and `call`."""

import datetime
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import asdict

from marginwatch.cli.call_list import show_call_list, write_call_list
from marginwatch.cli.options import Json, PastDate, Reading, grouped, option
from marginwatch.cli.output import (
    number,
    numbers,
    say,
    short_time,
    show,
    show_json,
    show_table,
    warn,
    writing,
)
from marginwatch.cli.questions import KnownAt
from marginwatch.cli.reading import Only, ask_day, trust
from marginwatch.cli.tables import conclude, flags, show_heading, show_legend
from marginwatch.files.positions import write_positions
from marginwatch.market.marks.screen import describe
from marginwatch.model.names import some_of
from marginwatch.monitor.outputs import MarginUpdate
from marginwatch.questions.calls import Call, ask_calls
from marginwatch.questions.moments import Moment
from marginwatch.questions.positions import Books, HeldPrice, books_of, prices_of
from marginwatch.questions.state import whole_state

At = Annotated[str | None, option("A time of the day, such as 11:00.", metavar="TIME")]


@grouped
def positions(
    where: Reading,
    date: PastDate = None,
    participant: Only = None,
    output: Annotated[Path | None, option("The file to write.", None, "--output", "-o")] = None,
    prices: Annotated[
        bool, option("Show each held contract's price, its source and its age.", None, "--prices")
    ] = False,
    json: Json = False,
) -> None:
    """Net positions, as a CSV file that opens the next day.

    Example: marginwatch positions -o tomorrow.csv
    """
    health, monitors = ask_day(where, date, whole_state)
    books = books_of(monitors, participant)
    if participant and not books.positions:
        warn(f"Participant {participant} has no position.")
    held = prices_of(monitors, participant, datetime.datetime.now(datetime.UTC))
    if output is not None:
        with writing(output), output.open("w", encoding="utf-8", newline="") as stream:
            write_positions(books.positions, stream)
        say(f"Wrote {len(books.positions):,} positions to {output}.")
    if json:
        show_json(asdict(books) | {"prices": held} | trust(health))
    elif prices:
        columns = ["Contract", ">Price", "Source", "As of (JST)", ">Age", "After"]
        show_table(columns, map(_price_cells, held))
    elif output is None:
        write_positions(books.positions, sys.stdout)
    _warn_of_expiry(books)
    if not books.complete:
        warn("INCOMPLETE: rejected trades are missing from these positions.")
    conclude(health, complete=books.complete)


@grouped
def call(
    where: Reading,
    at: At = None,
    known_at: KnownAt = None,
    date: PastDate = None,
    participant: Only = None,
    accounts: Annotated[
        bool, option("List the accounts that are short, largest first.", None, "--accounts")
    ] = False,
    output: Annotated[
        Path | None, option("Write that list for Excel: .xlsx or .csv.", None, "--output", "-o")
    ] = None,
    json: Json = False,
) -> None:
    """Each participant's expected intraday call, or each account's shortfall, term by term.

    Example: marginwatch call --accounts --at 11:00
    """
    if output and not accounts:
        raise typer.BadParameter("-o writes the call list. Add --accounts.")
    question = partial(ask_calls, participant=participant, at=at, known_at=known_at)
    health, found = ask_day(where, date, question)
    totals, when = [each.total for each in found.calls], _moment_text(found.moment)
    if participant and not totals:
        warn(f"Participant {participant} has no position or trade{' by then' * bool(when)}.")
    if output:
        is_sound = health.vouches_for(complete=found.complete, published=False)
        write_call_list(output, found.accounts, when + ["list INCOMPLETE"] * (not is_sound))
    if json:
        listed = {"accounts": found.accounts} if accounts else {}
        moment = {"at": found.moment.at, "known_at": found.moment.known_at}
        show_json({"calls": found.calls} | listed | moment | trust(health))
    elif output is None:
        show_heading(totals, *when)
        if accounts:
            show_call_list(found.accounts)
        else:
            _show_calls(found.calls)
    if accounts:
        _warn_of_doubts(totals)
    conclude(health, complete=found.complete)


def _moment_text(moment: Moment) -> list[str]:
    times = {"as at": moment.at, "as known at": moment.known_at}
    return [f"{words} {short_time(time)}" for words, time in times.items() if time]


def _show_calls(calls: list[Call]) -> None:
    terms = [">House margin", ">+ Variation", ">+ Premium", ">+ Others, uncovered"]
    rows = (
        [
            each.participant,
            *numbers(each.house_margin, each.variation, each.premium, each.uncovered),
            number(each.exposure),
            number(each.collateral) or "none given",
            number(each.call),
            ", ".join(flags(each.total)),
        ]
        for each in calls
    )
    show_table(["Participant", *terms, ">= Exposure", ">- Collateral", ">= Call", "Notes"], rows)
    show_legend([each.total for each in calls])
    show("JSCC names these terms. The arithmetic is marginwatch's reading of them.", "dim")


def _warn_of_doubts(totals: list[MarginUpdate]) -> None:
    """An account can be absent from the list only because its figures are wrong."""
    if codes := [each.participant for each in totals if not each.complete]:
        warn(f"INCOMPLETE: more accounts of {some_of(codes)} may be short.")
    if codes := [each.participant for each in totals if "prices_behind" in each.price_warnings]:
        warn(f"PRICES BEHIND: more accounts of {some_of(codes)} may be short. See `status`.")


def _price_cells(held: HeldPrice) -> list[str]:
    source = held.source
    return [
        held.contract,
        number(held.price),
        source.how,
        short_time(source.time) or f"settlement of {held.settled}",
        "" if held.age is None else str(datetime.timedelta(seconds=held.age)),
        describe(source.observation) if source.observation else "",
    ]


def _warn_of_expiry(books: Books) -> None:
    for each in books.expiring:
        row = each.position
        warn(
            f"Expires: {row.participant}/{row.account} {row.quantity:+,} {row.contract}, "
            f"whose last trading day is {each.last_trading_day}."
        )
    if books.expiring:
        warn("These are still in the file. Once settled, take them out, or they will be unpriced.")
    if any(each.on_future for each in books.expiring):
        warn("An exercised option on a future becomes that future: book it with `adjust`.")
    if books.expiry_unknown:
        say(f"The parameters give no last trading day for {books.expiry_unknown:,} positions.")
