"""The commands that read the published day: `status`, `margins`, `alerts` and `rejects`."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import date
from typing import Annotated

import typer
from msgspec.structs import asdict

from marginwatch.cli.options import Json, PastDate, Reading, Result, Where, grouped, option
from marginwatch.cli.output import short_time, show, show_json, show_table, warn
from marginwatch.cli.status import show_survey, survey, warn_of_survey
from marginwatch.cli.tables import conclude, finish, show_alert, show_alerts, show_margins, warn_of
from marginwatch.log.connection import Connection
from marginwatch.log.health import Health, health_of_day, watch_health
from marginwatch.log.openings import Opening
from marginwatch.log.outputs import follow_alerts, read_margins, read_recorded
from marginwatch.log.rejects import KnownReject, read_rejects
from marginwatch.log.summary import add_counts, is_named, still_open
from marginwatch.monitor.outputs import Alert

Only = Annotated[str | None, option("Only this participant.", None, "--participant")]


@grouped
def status(where: Reading, json: Json = False) -> None:
    """The workers, the marks, and accounts that no limit watches. Exits 1 unless all is current.

    Example: marginwatch status --broker kafka-1:9092
    """
    found = where.ask(survey)
    health = found.health
    if json:
        document = {
            "partitions": health.partitions,
            "trades": add_counts(each.progress.trades for each in health.statuses),
            "marking": health.marking,
            "prices_alerts": found.prices_alerts,
            "warnings": found.warnings,
        }
        show_json(document | asdict(found.overlooked) | trust(health))
    else:
        show_survey(found)
    warn_of_survey(found)
    warn_of(health)
    # An archive has no marker to start again.
    if health.stale or (health.marking and health.marking.lapsed and not where.archive):
        raise typer.Exit(1)
    finish(complete=not health.unattributed)


@grouped
def margins(where: Reading, participant: Only = None, json: Json = False) -> None:
    """The latest figures of every account and participant.

    Example: marginwatch margins --participant 12345
    """
    health, updates = ask_day(where, None, read_margins)
    updates = [each for each in updates if is_named(each.participant, participant)]
    if participant and not updates:
        warn(f"Participant {participant} has no position or trade.")
    if json:
        show_json({"margins": updates, **trust(health)})
    else:
        show_margins(updates)
    conclude(health, complete=all(each.complete for each in updates), published=True)


@grouped
def alerts(
    where: Reading,
    date: PastDate = None,
    participant: Only = None,
    only_open: Annotated[
        bool, option("Only each open alert's last event.", None, "--open")
    ] = False,
    follow: Annotated[bool, option("Go on printing new ones.", None, "--follow")] = False,
    json: Json = False,
) -> None:
    """The day's alert events.

    Example: marginwatch alerts --follow --json
    """
    if follow and (date or only_open or where.archive):
        raise typer.BadParameter("--follow goes with none of --date, --open and --archive.")

    async def keep_following(connection: Connection) -> None:
        async with watch_health(connection, warn):
            async for alert in follow_alerts(connection):
                if is_named(alert.participant, participant):
                    (show_json if json else show_alert)(alert)

    async def work(connection: Connection) -> tuple[Health, list[tuple[Alert, str]]]:
        openings = await connection.openings(date)
        health = await health_of_day(connection, openings[-1])
        # Asked for by name, a day is all of its openings.
        wanted = openings if date or where.archive else openings[-1:]
        return health, [
            pair for each in wanted for pair in await read_recorded(connection, Alert, each)
        ]

    if follow:
        with suppress(KeyboardInterrupt):
            where.ask(keep_following, create=True)
        return
    health, found = where.ask(work)
    events = [each for each, _ in found if is_named(each.participant, participant)]
    events = sorted(still_open(events) if only_open else events, key=lambda each: each.participant)
    times = {alert.id: time for alert, time in found}
    recorded = {alert.id: times[alert.id] for alert in events}
    if json:
        show_json({"alerts": events, "recorded": recorded, **trust(health)})
    else:
        show_alerts(events, recorded=recorded)
    warn_of(health)
    finish(complete=not health.lags)


@grouped
def rejects(where: Reading, date: PastDate = None, json: Json = False) -> None:
    """What was not applied, why, and whether it still counts as missing.

    Example: marginwatch rejects --date 2026-07-24
    """
    health, found = where.ask(lambda connection: _read_rejects(connection, date))
    if json:
        show_json({"rejects": found, **trust(health)})
    elif found:
        columns = ["Recorded", "Journal", "Id", "Of", "Reason", "State", "Message"]
        show_table(columns, map(_reject_cells, found))
        if missing := {(each.partition, each.id) for each in found if each.state == "missing"}:
            show(f"{len(missing):,} count as missing. Correct them, or see `marginwatch waive`.")
    else:
        show("Rejects: none")
    warn_of(health)
    finish(complete=not health.lags)


def ask_day(
    where: Where, date: date | None, work: Callable[[Connection, Opening], Awaitable[Result]]
) -> tuple[Health, Result]:
    """The health comes first, since reading it gives the workers a moment to catch up."""

    async def connected(connection: Connection) -> tuple[Health, Result]:
        opening = await connection.opening(date)
        return await health_of_day(connection, opening), await work(connection, opening)

    return where.ask(connected)


def trust(health: Health) -> dict[str, object]:
    """What every JSON document of figures says about them."""
    return {"stale": health.stale, "unattributed": health.unattributed}


async def _read_rejects(
    connection: Connection, business_date: date | None
) -> tuple[Health, list[KnownReject]]:
    # Before the first opening there are rejects too, which belong to no day.
    opening = await (connection.opening(business_date) if business_date else connection.current())
    return await health_of_day(connection, opening), await read_rejects(connection, opening)


def _reject_cells(reject: KnownReject) -> list[str]:
    state: str = reject.state
    if (end := reject.ended) and end.how == "waived":
        state += f" by {end.author} at {short_time(end.time)}{': ' * bool(end.reason)}{end.reason}"
    return [
        short_time(reject.recorded),
        f"{reject.partition}:{reject.offset}",
        reject.id,
        "/".join(filter(None, (reject.participant, reject.account))),
        reject.reason,
        state,
        reject.message,
    ]
