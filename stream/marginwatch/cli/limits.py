"""The `limits` command, and what `set limits` says before it removes anything."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import asdict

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
from marginwatch.cli.reading import ask_day, trust
from marginwatch.cli.tables import conclude, warn_of_overlooked
from marginwatch.control.limits import AMOUNTS, COLUMNS, Removals, RowChange
from marginwatch.errors import InputError
from marginwatch.files.limits import write_limits
from marginwatch.model.names import some_of
from marginwatch.questions.limits import LimitsChange, LimitsInForce, limits_in_force


@grouped
def limits(
    where: Reading,
    date: PastDate = None,
    output: Annotated[
        Path | None, option("Write them as a limits file.", None, "--output", "-o")
    ] = None,
    json: Json = False,
) -> None:
    """The limits and collateral in force, who changed what, and the accounts that have none.

    Example: marginwatch limits -o limits.csv
    """
    health, found = ask_day(where, date, limits_in_force)
    if output is not None:
        # Without the byte-order mark, Excel would misread Japanese names.
        with writing(output), output.open("w", encoding="utf-8-sig", newline="") as stream:
            write_limits(found.limits, stream)
        say(f"Wrote {len(found.limits):,} rows to {output}.")
    if json:
        document = {"limits": found.limits, "changes": found.changes}
        show_json(document | asdict(found.overlooked) | trust(health))
    elif output is None:
        _show_limits(found)
    warn_of_overlooked(found.overlooked, most=None)
    conclude(health, complete=True)


def confirm_removals(removals: Removals, *, ask: bool) -> bool:
    """Says what would go. With `ask`, a person at a terminal must agree to it."""
    if gone := [each.key for each in removals.rows if each.after is None]:
        warn(f"This removes {len(gone):,} rows of the limits: {some_of(gone)}.")
        warn("To change only the rows in the file, add --merge.")
    for name in AMOUNTS:
        if keys := [each.key for each in removals.rows if each.after and name in each.lost()]:
            warn(f"This removes the {name} of {some_of(keys)}.")
    if alerts := [f"{each.key} ({each.kind} {each.level})" for each in removals.alerts]:
        warn(f"{len(alerts):,} open alerts end, with nothing left to test: {some_of(alerts)}.")
    if not (ask and sys.stdin.isatty()):
        return False
    if not typer.confirm("Go ahead?", err=True):
        raise InputError("the limits were not changed.")
    return True


def _show_limits(found: LimitsInForce) -> None:
    columns = [">Limit", ">Collateral", ">Warning %", ">Critical %", ">Band %"]
    rows = (
        [row.participant, row.account or "(total)", *numbers(*(getattr(row, c) for c in COLUMNS))]
        for row in found.limits
    )
    show_table(["Participant", "Account", *columns], rows)
    show()
    changes = (
        [short_time(each.time), short_time(each.recorded), each.author, each.reason, text]
        for each in found.changes
        for text in _change_texts(each)
    )
    show_table(["Time (JST)", "Recorded", "By", "Reason", "Change"], changes, "Changes")


def _change_texts(change: LimitsChange) -> list[str]:
    if change.at_opening:
        return [f"opened with {len(change.rows):,} rows"]
    return [_row_text(each) for each in change.rows] or ["no row changed"]


def _row_text(row: RowChange) -> str:
    if row.after is None:
        return f"{row.key} removed"
    terms = {
        name: [number(getattr(side, name, None)) or "none" for side in (row.before, row.after)]
        for name in (COLUMNS if row.before else AMOUNTS)
    }
    moved = (f"{name} {old} to {new}" for name, (old, new) in terms.items() if old != new)
    return f"{row.key}{'' if row.before else ' added'}: {'; '.join(moved)}"
