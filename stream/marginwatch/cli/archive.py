"""The commands that close a day: `archive`, `settle` and `prune`.

What needs pyarrow is imported on use, since it would slow the start of every command.
"""

import asyncio
import datetime
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from marginwatch.cli.options import (
    CORES,
    DayOptions,
    Json,
    PastDate,
    Processes,
    Reading,
    Where,
    Who,
    date_option,
    grouped,
    option,
    setting,
)
from marginwatch.cli.output import numbers, progress, say, show, show_json, show_table, warn
from marginwatch.cli.steering import show_report
from marginwatch.cli.tables import finish
from marginwatch.closing.expiry import Settlement, settlement_of
from marginwatch.closing.rerun import other_limits, rerun
from marginwatch.control import steer
from marginwatch.control.backtest import Recorder as Recording
from marginwatch.control.inputs import point_out_strangers, read_parameters_for
from marginwatch.errors import InputError
from marginwatch.files.limits import read_limits
from marginwatch.files.positions import read_positions
from marginwatch.files.tables import cells
from marginwatch.log.archive.manifest import Language
from marginwatch.log.archive.reader import ArchiveLog
from marginwatch.log.connection import Connection
from marginwatch.log.summary import Summary
from marginwatch.margin.protocol import Rules
from marginwatch.model.names import some_of
from marginwatch.monitor.outputs import Outputs, key_of
from marginwatch.questions.positions import books_of
from marginwatch.questions.state import whole_state

if TYPE_CHECKING:
    from marginwatch.closing.archiving import Archived

ReportLanguage = Annotated[Language, setting("language", "That of report.html.", "Archive")]
_LISTED = 10


@grouped
def archive(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")],
    where: Reading,
    date: PastDate = None,
    language: ReportLanguage = "en",
    despite_breaks: Annotated[
        bool, option("Write it even if the audit finds breaks.", "Archive", "--despite-breaks")
    ] = False,
    processes: Processes = CORES,
    json: Json = False,
) -> None:
    """Audit a day and write it to a folder, with a report and the files that open the next day.

    Example: marginwatch archive days/2026-07-24 --date 2026-07-24
    """
    from marginwatch.closing.archiving import complete
    from marginwatch.closing.copying import copy_day
    from marginwatch.log.archive.draft import drafting

    with drafting(folder) as draft, progress("Archive", None) as advance:
        copied = where.ask(lambda connection: copy_day(connection, date, draft))
        archived = asyncio.run(
            complete(
                draft,
                copied,
                language,
                despite_breaks=despite_breaks,
                advance=advance,
                processes=processes,
            )
        )
    if json:
        summary = {"folder": str(folder), "sha256": archived.sha256, "ended": archived.ended}
        show_json(summary | {"audit": archived.audit, "expired": archived.tomorrow.expired})
    _tell_of(archived, folder, say if json else show)
    if archived.audit.breaks:
        raise InputError("the day was written, but its audit found breaks. The report lists them.")
    finish(complete=archived.audit.complete)


@contextmanager
def saving(folder: Path | None, language: Language, processes: int) -> Iterator[Recording | None]:
    """Gives a backtest its recorder, and writes the archive once that has run."""
    if folder is None:
        yield None
        return
    from marginwatch.closing.archiving import complete
    from marginwatch.closing.recorder import Recorder
    from marginwatch.log.archive.draft import drafting

    with drafting(folder) as draft:
        yield (recorder := Recorder(draft))
        archived = asyncio.run(complete(draft, recorder.finish(), language, processes=processes))
    _tell_of(archived, folder, say)


def backtest_archive(
    folder: Path, day: DayOptions, watch: Callable[[Outputs], None], processes: int
) -> Summary:
    """`backtest --archive`."""
    if day.positions or day.rules() != Rules():
        raise typer.BadParameter("an archived day keeps its positions, --rounding and --floor.")
    other = read_limits(day.limits, say=warn) if day.limits else None

    async def work(connection: Connection) -> Summary:
        date, catalogue = (await connection.opening(day.date)).business_date, None
        if day.parameters:
            catalogue = read_parameters_for(day.parameters, date, day.period_map, warn)
        return await rerun(
            connection, other_limits(other), catalogue, watch, processes=processes, bars=False
        )

    summary = Reading(archive=folder).ask(work)
    if other is not None:
        point_out_strangers(other, {update.key for update in summary.margins}, warn)
    return summary


def _tell_of(archived: "Archived", folder: Path, tell: Callable[[str], None]) -> None:
    tomorrow = archived.tomorrow
    tell(f"Wrote {archived.business_date} to {folder}: {archived.audit.trades.applied:,} trades.")
    tell(f"Keep this SHA-256 of its manifest somewhere else: {archived.sha256}")
    if not archived.ended:
        say("The day is still open. Before `prune` removes it, archive it again once it has ended.")
    for row in tomorrow.expired[:_LISTED]:
        warn(f"Expired: {key_of(row.participant, row.account)} {row.quantity:+,} {row.contract}.")
    if tomorrow.expired:
        warn(
            f"Positions that have expired, and so are not in next/positions.csv: "
            f"{len(tomorrow.expired):,}. Settle them tomorrow with `marginwatch settle --expired "
            f"{folder / 'next' / 'expired.csv'}`."
        )
    if tomorrow.expiry_unknown:
        say(f"The parameters give no last trading day for {tomorrow.expiry_unknown:,} positions.")
    if tomorrow.unsettled:
        warn(
            f"Futures whose last price is not the day's settlement price: {len(tomorrow.unsettled)}"
            f", such as {min(tomorrow.unsettled)}. The move between the two is in neither day's "
            "variation, and so not in next/limits.csv. Set the settlement prices before archiving."
        )
    if tomorrow.uncarried:
        warn(
            f"The limits give {some_of(tomorrow.uncarried, most=_LISTED)} no collateral, so "
            "next/limits.csv does not carry over what they owe."
        )
    if not archived.audit.complete:
        warn("INCOMPLETE: the day has missing trades or unpriced positions. See report.html.")


@grouped
def settle(
    commodity: Annotated[str, typer.Argument(help="A combined commodity, such as NK225.")],
    price: Annotated[str, option("The final settlement price, or the underlying future's.")],
    where: Where,
    who: Who,
    last_trading_day: Annotated[
        datetime.date | None,
        date_option("Which expiry, if there are several.", name="--last-trading-day"),
    ] = None,
    expired: Annotated[
        Path | None, option("The next/expired.csv of the archive that this day opened from.")
    ] = None,
    dry_run: Annotated[bool, option("Show the rows, and book nothing.", None, "--dry-run")] = False,
    json: Json = False,
) -> None:
    """Close an expiry's contracts at their final price. Options on futures become futures.

    Example: marginwatch settle NK225 --price 32737.29 --expired thursday/next/expired.csv
    """
    try:
        final = cells.number(price)
    except cells.CellError as error:
        raise typer.BadParameter(f"--price {price!r} {error}") from None

    async def work(connection: Connection) -> tuple[Settlement, steer.Report | None]:
        opening = await connection.opening()
        catalogue = await steer.current_catalogue(connection)
        held = books_of(await whole_state(connection, opening)).positions
        left_out = read_positions(expired, catalogue).rows if expired else ()
        found = settlement_of(
            catalogue, opening.business_date, held, left_out, commodity, final, last_trading_day
        )
        if dry_run:
            return found, None
        return found, await steer.adjust(connection, found.rows, found.reference, who.signature())

    settlement, report = where.ask(work)
    if not json:
        rows = (
            [
                key_of(row.participant, row.account),
                str(row.contract),
                *numbers(row.quantity, row.price),
            ]
            for row in settlement.rows.rows
        )
        title = f"{commodity}, last traded on {settlement.last_trading_day}, settled at {final}"
        show_table(["Account", "Contract", ">Quantity", ">Price"], rows, title)
    if report is not None:
        show_report(report, as_json=json)
    elif json:
        show_json(settlement.rows)


@grouped
def prune(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The days' archives.")],
    where: Where,
    json: Json = False,
) -> None:
    """Delete archived days from Kafka, with their documents. The oldest must go first.

    Example: marginwatch prune days/2026-07-23 days/2026-07-24
    """
    from marginwatch.closing.pruning import prune as prune_days

    archives = [ArchiveLog(folder) for folder in folders]
    pruned = where.ask(lambda connection: prune_days(connection, archives))
    if json:
        show_json(pruned._asdict())
    else:
        counts = ", ".join(f"{count:,} of {topic}" for topic, count in pruned.offsets.items())
        show(f"Deleted {', '.join(map(str, pruned.dates))} from Kafka. Offsets: {counts}.")
