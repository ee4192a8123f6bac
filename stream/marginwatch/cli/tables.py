"""Margins, alerts and the closing summary as tables."""

from collections.abc import Mapping, Sequence

import typer
from rich.text import Text

from marginwatch.cli.output import (
    INCOMPLETE,
    number,
    short_time,
    show,
    show_json,
    show_table,
    warn,
)
from marginwatch.log.health import Health
from marginwatch.log.summary import Summary, still_open
from marginwatch.market.marks.screen import describe
from marginwatch.model.contracts import Contract
from marginwatch.model.names import some_of
from marginwatch.monitor.outputs import Alert, Cause, Level, MarginUpdate, ParameterSet
from marginwatch.questions.limits import Overlooked

_STYLES: dict[Level, str] = {"ok": "", "warning": "yellow", "breach": "red", "critical": "bold red"}
_LEGEND = {
    "INCOMPLETE": "it leaves out rejected trades or unpriced positions",
    "lower bound": "the account nets customers that JSCC margins one by one",
    "options behind": "futures have newer prices than its options",
    "trades far from prices": "the market has left the prices in force; doubt every exposure",
    "no previous settlement": "the opening parameters lack a future that it held",
    "unvalued trades": "it traded an unlisted contract, whose gain or loss is left out",
    "implausible price": "a gain from a trade at a wild price is left out until it is confirmed",
    "prices behind": "the prices are known to be out of date; the `prices` alert has the remedy",
}


def level_text(level: Level) -> Text:
    return Text(level, _STYLES[level])


def parameters_text(parameters: ParameterSet) -> str:
    estimated = "ESTIMATED " if parameters.estimated else ""
    return f"{estimated}parameters of {parameters.business_date} ({parameters.source})"


def flags(update: MarginUpdate, *, of_exposure: bool = True) -> list[str]:
    """What a reader must know before relying on a figure."""
    doubts = update.price_warnings if of_exposure else []
    return [
        *(["INCOMPLETE"] if not update.complete else []),
        *(["lower bound"] if update.lower_bound else []),
        *(doubt.replace("_", " ") for doubt in doubts),
        *update.warnings,
    ]


def show_heading(margins: Sequence[MarginUpdate], *more: str) -> None:
    if margins:
        first, latest = margins[0], max(each.prices_time or "" for each in margins)
        prices = f"prices of {latest}" if latest else "settlement prices"
        sets = " and ".join(dict.fromkeys(parameters_text(each.parameters) for each in margins))
        basis = f"{first.business_date}, in {first.currency}, on {sets} and {prices}"
        show(", ".join([basis, *more]), "bold")


def show_legend(margins: Sequence[MarginUpdate]) -> None:
    used = {flag for update in margins for flag in flags(update)}
    for flag, meaning in _LEGEND.items():
        if flag in used:
            show(f"{flag}: {meaning}.", "dim")
    for update in margins:
        for gap in update.unpriced if update.account else ():
            show(f"Unpriced in {update.key}: {gap}")


def show_margins(margins: Sequence[MarginUpdate]) -> None:
    columns = ["Participant", "Account", ">Requirement", ">Limit", ">Use %", "Level"]
    rows = (
        [
            update.participant,
            update.account or "(total)",
            number(update.requirement),
            number(update.limit),
            update.use or "",
            level_text(update.level) if update.limit else "",
            number(update.exposure),
            number(update.collateral),
            level_text(update.collateral_level) if update.collateral else "",
            ", ".join(flags(update)),
        ]
        for update in margins
    )
    show_heading(margins)
    show_table([*columns, ">Exposure", ">Collateral", "Level", "Notes"], rows)
    show_legend(margins)


def cause_text(cause: Cause) -> str:
    if cause.observation:
        return f"{cause.type}, after {describe(cause.observation)}"
    if cause.type == "trade":
        name = Contract(cause.product or "", cause.period or "", cause.right, cause.strike)
        return (
            f"{cause.side} {cause.quantity:,} {name} at {cause.price}, execution {cause.execution}"
        )
    by = f" by {cause.author}" if cause.author else ""
    return f"{cause.type}{by}{': ' if cause.reason else ''}{(cause.reason or '')[:100]}"


def _alert_cells(alert: Alert) -> list[str | Text]:
    figure = alert.exposure if alert.kind in ("collateral", "prices") else alert.requirement
    against = {"limit": alert.limit, "collateral": alert.collateral}.get(alert.kind)
    return [
        short_time(alert.time),
        alert.key,
        alert.kind,
        alert.change,
        level_text(alert.level),
        number(figure) + ("" if alert.complete else " INCOMPLETE"),
        number(against),
        alert.id,
        cause_text(alert.cause),
    ]


def show_alerts(
    alerts: Sequence[Alert], title: str = "Alerts", recorded: Mapping[str, str] | None = None
) -> None:
    """`recorded` has, by event id, the times at which they were recorded."""
    if not alerts:
        show(f"{title}: none")
        return
    columns = [
        "Time (JST)",
        "Of",
        "Kind",
        "Change",
        "Level",
        ">Figure",
        ">Against",
        "Event",
        "Cause",
    ]
    estimated = " (on ESTIMATED parameters)" * any(alert.estimated for alert in alerts)
    rows = [_alert_cells(alert) for alert in alerts]
    if recorded:
        columns.insert(1, "Recorded")
        for row, alert in zip(rows, alerts, strict=True):
            row.insert(1, short_time(recorded[alert.id]))
    show_table(columns, rows, title + estimated)
    for message, keys in messages_of(alerts).items():
        show(f"{some_of(keys)}: {message}")


def messages_of(alerts: Sequence[Alert]) -> dict[str, list[str]]:
    """What the open alerts have to say, each with the keys of those that say it."""
    messages: dict[str, list[str]] = {}
    for alert in still_open(alerts):
        if alert.message:
            messages.setdefault(alert.message, []).append(alert.key)
    return messages


def show_alert(alert: Alert) -> None:
    """One line, for following."""
    cells = [str(cell) for cell in _alert_cells(alert)]
    cells[5:7] = [" of ".join(filter(None, cells[5:7]))]
    show("  ".join([*cells, *filter(None, [alert.message])]), _STYLES[alert.level] or None)


def warn_of_unattributed(count: int) -> None:
    if count:
        warn(
            f"INCOMPLETE: {count:,} rejected records name no participant here, and any figure may "
            "lack them. See `marginwatch rejects`."
        )


def warn_of_overlooked(accounts: Overlooked, most: int | None = 20) -> None:
    if count := accounts.unwatched_count:
        names = some_of(accounts.unwatched, count, most)
        warn(f"UNWATCHED, with positions and no limit: {names}. Account * sets a default.")
    if count := accounts.uncovered_count:
        names = some_of(accounts.uncovered, count, most)
        warn(f"UNCOVERED, short with no collateral in the limits: {names}.")


def warn_of(health: Health) -> None:
    for reason in health.stale:
        warn(f"STALE: {reason}. See `marginwatch status`.")
    warn_of_unattributed(health.unattributed)


def finish(*, complete: bool) -> None:
    if not complete:
        raise typer.Exit(INCOMPLETE)


def conclude(health: Health, *, complete: bool, published: bool = False) -> None:
    """How every command that gives figures ends: with its doubts, and the exit status."""
    warn_of(health)
    finish(complete=health.vouches_for(complete=complete, published=published))


def show_summary(summary: Summary, *, as_json: bool) -> None:
    if as_json:
        show_json(summary)
    else:
        show_margins(summary.margins)
        show()
        show_alerts(sorted(summary.alerts, key=lambda alert: alert.time))
        trades = summary.trades
        show(
            f"\n{trades.read:,} trade records: {trades.applied:,} applied, {trades.repeats:,} "
            f"repeats, {trades.rejected:,} rejected. Alerts still open: "
            f"{len(still_open(summary.alerts))}."
        )
    warn_of_unattributed(summary.unattributed)
    if incomplete := [update.key for update in summary.margins if not update.complete]:
        warn(f"INCOMPLETE: {len(incomplete):,} accounts and totals, such as {incomplete[0]}.")
