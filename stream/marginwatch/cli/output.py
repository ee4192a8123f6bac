"""Results on standard output; notes, progress and errors on standard error."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path
from typing import Any

import msgspec
import orjson
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.text import Text

from marginwatch.errors import InputError
from marginwatch.model.numbers import to_text

#: Exit status when the work is done but a figure is incomplete.
INCOMPLETE = 3
# Notes and codes come from other people, and must not steer the terminal.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def console(*, errors: bool = False) -> Console:
    return Console(stderr=errors, markup=False, highlight=False, emoji=False)


def show(text: str = "", style: str | None = None) -> None:
    console().print(_CONTROLS.sub("?", text), style=style, soft_wrap=True)


def say(text: str, style: str | None = None) -> None:
    console(errors=True).print(_CONTROLS.sub("?", text), style=style, soft_wrap=True)


def warn(text: str) -> None:
    say(text, "yellow")


def show_json(document: Any) -> None:
    """One line. A `Decimal` becomes text like every other amount."""
    plain = msgspec.to_builtins(document, builtin_types=(Decimal,), str_keys=True)
    sys.stdout.buffer.write(orjson.dumps(plain, default=to_text) + b"\n")
    sys.stdout.flush()


def number(value: Decimal | str | int | None) -> str:
    """With thousands separators, and every digit."""
    return "" if value is None else f"{Decimal(to_text(Decimal(value))):,f}"


def numbers(*values: Decimal | str | int | None) -> list[str]:
    return [number(value) for value in values]


def short_time(time: str | None) -> str:
    """Month, day and time of day, of a time in JST."""
    return (time or "")[5:19].replace("T", " ")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Give another -o.") from None


def show_table(
    columns: Sequence[str], rows: Iterable[Sequence[str | Text]], title: str | None = None
) -> None:
    """A column whose name starts with `>` holds numbers. No figure is ever cut or folded.

    Rich's own tables take a second for each thousand rows, and a firm can have ten thousand.
    """
    grid = [
        (row, texts)
        for row in ([name.removeprefix(">") for name in columns], *rows)
        for texts in zip_longest(
            *(_CONTROLS.sub("?", str(cell)).split("\n") for cell in row), fillvalue=""
        )
    ]
    by_column = zip_longest(*(texts for _, texts in grid), fillvalue="")
    widths = [max(map(cell_len, column)) for column in by_column]
    lines = []
    for row, texts in grid:
        line = Text()
        for name, width, cell, text in zip(columns, widths, row, texts, strict=False):
            gap = " " * (width - cell_len(text))
            padded = gap + text if name[:1] == ">" else text + gap
            line.append(padded + "  ", cell.style if isinstance(cell, Text) else None)
        line.rstrip()
        lines.append(line)
    lines[0].stylize("bold")
    lines.insert(1, Text("─" * (sum(widths) + 2 * len(widths) - 2)))
    if title:
        show(title, "bold")
    console().print(Text("\n").join(lines), soft_wrap=True)


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[..., None]]:
    """Yields a function that takes `advance`, `completed` or `total`. Only a terminal shows it."""
    errors = console(errors=True)
    columns = label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(
        *columns,
        console=errors,
        transient=True,
        disable=not errors.is_terminal,
        redirect_stdout=sys.stdout.isatty(),
    )
    with bar:
        task = bar.add_task(label, total=total)
        yield lambda advance=None, **more: bar.update(task, advance=advance, **more)
