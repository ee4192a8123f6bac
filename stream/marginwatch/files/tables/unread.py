"""Columns that no reader asks for, but without which the rows would mean something else.

A table may have any extra columns. These checks find the ones that must not be passed over.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date

from marginwatch.files.kinds import shown
from marginwatch.files.tables import cells
from marginwatch.files.tables.moments import calendar_date
from marginwatch.files.tables.table import Row, Table
from marginwatch.model.names import some_of

#: Names of a column that says for which day a table stands.
AS_OF = "as.?of(?:.?date)?|(?:business|position|price|report).?date|基準日|営業日"

# Wider than what `cells.side` reads: these only have to show that a column speaks of sides.
_SELLS = re.compile(r"(?i)s|sld|.{0,8}(?:\b(?:sell|sold|short|sale)|ショート|売(?!買)).{0,10}")
_BUYS = re.compile(r"(?i)[bl]|bot|.{0,8}(?:\b(?:buy|bought|long|purchase)|ロング|買).{0,10}")
_NAMES_A_SIDE = re.compile(r"(?i)(?<![a-z])(?:side|sign|b/?s)(?![a-z])|buy.?sell|売買|符号")
_SIDE_CODES = {"+", "-", "1", "-1", "+1", "2", "3"}
_CANCELLED = re.compile(
    r"(?i)(?:trade )?(?:cancel(?:l?ed|lation)?|cxl|bust(?:ed)?|void(?:ed)?|reversal)"
    r"|(?:約定)?(?:取消|取り消)し?済?み?|キャンセル"
)
_NAMES_CANCELLING = re.compile(r"(?i)cancel|取消")
_NOT_CANCELLED = re.compile(r"(?i)|-|0|n|no|false|なし|無|通常")


def refuse_sides(table: Table, rows: Sequence[Row]) -> None:
    """Passing over a column of sides would turn every sale into a buy."""
    if "side" in table.columns:
        return
    for index, name in enumerate(table.others):
        for row in _sales(name, index, rows):
            if (row.optional("quantity", cells.quantity) or 0) > 0:
                raise row.error(
                    f"column {shown(name)} has {shown(row.others[index])} beside a positive "
                    "quantity. If it gives the side, call it 'side' and write buy or sell in it. "
                    "If not, remove it."
                )


def _sales(name: str, index: int, rows: Sequence[Row]) -> list[Row]:
    """The rows that this column may call sales."""
    if _NAMES_A_SIDE.search(name) and {row.others[index] for row in rows} <= {"", *_SIDE_CODES}:
        # Systems disagree on which number is a sale. Signed quantities make the codes needless.
        is_signed = any((row.optional("quantity", cells.quantity) or 0) < 0 for row in rows)
        return [row for row in rows if row.others[index].strip("+") and not is_signed]
    filled = [row for row in rows if row.others[index] not in ("", "-")]
    sales = [row for row in filled if _SELLS.fullmatch(row.others[index])]
    buys = sum(bool(_BUYS.fullmatch(row.others[index])) for row in filled) if sales else 0
    return sales if 2 * (len(sales) + buys) >= len(filled) else []


def why_cancelled(table: Table, row: Row) -> str | None:
    for name, cell in zip(table.others, row.others, strict=True):
        is_flagged = _NAMES_CANCELLING.search(name) and not _NOT_CANCELLED.fullmatch(cell)
        if is_flagged or _CANCELLED.fullmatch(cell):
            return (
                f"column {shown(name)} has {shown(cell)}, so the trade may be cancelled. Remove "
                "cancelled trades from the file, and undo any that were sent with `marginwatch "
                "adjust`. If the column means something else, remove it."
            )
    return None


def refuse_mixed(table: Table, names: str, remedy: str) -> None:
    """A column whose name matches `names` must say the same in every row that fills it."""
    for index, name in enumerate(table.others):
        if re.fullmatch(names, name, re.IGNORECASE):
            filled = [row for row in table.rows if row.others[index]]
            for row in filled:
                if (cell := row.others[index]) != (first := filled[0].others[index]):
                    raise row.error(
                        f"column {shown(name)} has {shown(cell)} here and {shown(first)} in line "
                        f"{filled[0].line}. {remedy}"
                    )


def stated_date(table: Table) -> date | None:
    """The latest in a column of `AS_OF`."""
    dates = []
    for index, name in enumerate(table.others):
        if re.fullmatch(AS_OF, name, re.IGNORECASE):
            for cell in {row.others[index] for row in table.rows}:
                with suppress(cells.CellError):
                    dates.append(calendar_date(cell))
    return max(dates, default=None)


def stand_ins(source: object, table: Table, optional: Sequence[str]) -> Iterator[str]:
    """A note, if an `optional` column is absent and one that was not read may be meant as it."""
    absent = [name for name in optional if name not in table.columns]
    if absent and (unread := [shown(name) for name in table.others if name]):
        yield (
            f"{source} has no column called {' or '.join(absent)}, and these are not read: "
            f"{some_of(unread, most=8)}. Rename any that should be."
        )
