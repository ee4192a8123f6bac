"""What `status` reads and shows."""

from msgspec import Struct

from marginwatch.cli.output import number, numbers, short_time, show, show_table, warn
from marginwatch.cli.tables import messages_of, warn_of_overlooked
from marginwatch.log.connection import Connection
from marginwatch.log.health import Health, PartitionHealth, read_health
from marginwatch.log.kafka import topics
from marginwatch.log.kafka.reader import KafkaLog
from marginwatch.log.outputs import read_margins, read_outputs
from marginwatch.log.summary import still_open
from marginwatch.market.marks.screen import describe
from marginwatch.model.names import some_of
from marginwatch.monitor.outputs import Alert, Marking
from marginwatch.questions.limits import Overlooked, overlooked_in


class Survey(Struct, frozen=True):
    """`warnings` are about the cluster."""

    health: Health
    overlooked: Overlooked
    prices_alerts: list[Alert]
    warnings: list[str]


async def survey(connection: Connection) -> Survey:
    health = await read_health(connection)
    opening = await connection.current()
    margins = await read_margins(connection, opening) if opening else []
    alerts = await read_outputs(connection, Alert, opening) if opening else []
    about_prices = [alert for alert in still_open(alerts) if alert.kind == "prices"]
    on_kafka = isinstance(connection.log, KafkaLog)
    warnings = await topics.warnings(connection.cluster) if on_kafka else []
    return Survey(health, overlooked_in(margins), about_prices, warnings)


def show_survey(found: Survey) -> None:
    columns = [">Partition", "Condition", "Owner", "Date", "Parameters", ">Lag", ">Age s"]
    counts = [">Read", ">Applied", ">Repeats", ">Rejected", "Last trade"]
    show_table([*columns, *counts], map(_cells, found.health.partitions))
    show(f"Marks: {_marking_text(found.health.marking)}.")


def warn_of_survey(found: Survey) -> None:
    marking = found.health.marking
    for held in marking.held if marking else ():
        warn(f"HELD BACK as too far off: {describe(held)}.")
    for message, keys in messages_of(found.prices_alerts).items():
        warn(f"PRICES of {some_of(keys)}: {message}")
    warn_of_overlooked(found.overlooked)
    problems = filter(None, (each.problem for each in found.health.statuses))
    for warning in dict.fromkeys([*found.warnings, *problems]):
        warn(warning)


def _marking_text(marking: Marking | None) -> str:
    if marking is None:
        return "off, so prices move only when they are set"
    state = "the marker has STOPPED" if marking.lapsed else "on"
    return f"{state}; prices follow the market up to {short_time(marking.time)}"


def _cells(health: PartitionHealth) -> list[str]:
    cells = [str(health.partition), health.condition]
    if health.status is None:
        return [*cells, "", "", "", number(health.lag)]
    day, trades = health.status.progress.day, health.status.progress.trades
    parameters = f"{day.parameters.business_date} {day.parameters.sha256[:8]}" if day else ""
    return [
        *cells,
        health.status.owner or "",
        str(day.business_date) if day else "",
        parameters + (" ESTIMATED" if day and day.parameters.estimated else ""),
        number(health.lag),
        str(health.age),
        *numbers(trades.read, trades.applied, trades.repeats, trades.rejected),
        health.status.progress.last_trade_time or "",
    ]
