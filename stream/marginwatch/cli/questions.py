"""The commands that ask about one participant: `explain`, `what-if` and `check`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import asdict

from marginwatch.cli.answers import (
    show_check,
    show_cures,
    show_explanation,
    show_headroom,
    show_what_if,
)
from marginwatch.cli.options import Json, PastDate, PeriodMap, Reading, Where, grouped, option
from marginwatch.cli.output import INCOMPLETE, show_json, warn
from marginwatch.cli.reading import ask_day, trust
from marginwatch.cli.tables import conclude
from marginwatch.control.inputs import read_parameters_for
from marginwatch.errors import BrokerError
from marginwatch.log.connection import Connection
from marginwatch.log.health import Health
from marginwatch.log.openings import Opening
from marginwatch.model.names import HOUSE
from marginwatch.questions.ask import ask_check, ask_explain, ask_what_if
from marginwatch.questions.check import without_limits
from marginwatch.questions.contracts import parse_orders
from marginwatch.questions.what_if import WhatIf

Code = Annotated[str, typer.Argument(metavar="PARTICIPANT", help="Such as 12345.")]
Trader = Annotated[str | None, option("The account that trades. Default: house.")]
Buy = Annotated[
    list[str] | None, option('Such as "10 NK225F 202609". Repeat it for more.', metavar="TRADE")
]
Sell = Annotated[
    list[str] | None, option('Such as "5 NK225E 202609 PUT 38000 @ 410".', metavar="TRADE")
]
KnownAt = Annotated[
    str | None, option("Count only what had been recorded by this time.", metavar="TIME")
]
_EXITS = {"accept": 0, "reject": 4, "unknown": INCOMPLETE}


@grouped
def explain(
    participant: Code,
    where: Reading,
    at: Annotated[
        str | None, option("A time such as 11:00, or an alert event's id.", metavar="WHEN")
    ] = None,
    known_at: KnownAt = None,
    account: Annotated[str | None, option("Only this account.")] = None,
    date: PastDate = None,
    json: Json = False,
) -> None:
    """Why a requirement and an exposure are what they are, and why they have moved.

    Example: marginwatch explain 12345 --account house --at 11:00
    """
    ask = partial(ask_explain, participant=participant, account=account, at=at, known_at=known_at)
    health, answer = ask_day(where, date, ask)
    if json:
        show_json(asdict(answer) | trust(health))
    else:
        show_explanation(answer)
    _close(health, complete=answer.total.complete)


@grouped
def what_if(
    participant: Code,
    where: Reading,
    account: Trader = None,
    buy: Buy = None,
    sell: Sell = None,
    trades: Annotated[Path | None, option("Trades, in the form of a positions file.")] = None,
    parameters: Annotated[Path | None, option("Margin it on these parameters instead.")] = None,
    period_map: PeriodMap = None,
    contract: Annotated[
        str | None, option("How many lots fit the limits?", None, "--headroom", metavar="CONTRACT")
    ] = None,
    json: Json = False,
) -> None:
    """Figures after trades or on other parameters, the room to a limit, and what cures a breach.

    The live day is not touched.

    Example: marginwatch what-if 12345 --buy "10 NK225F 202609" --headroom "NK225F 202609"
    """
    orders = parse_orders(HOUSE if account is None else account, buy or (), sell or ())

    async def work(connection: Connection, opening: Opening) -> WhatIf:
        other = None
        if parameters is not None:
            other = read_parameters_for(parameters, opening.business_date, period_map, warn)
        return await ask_what_if(
            connection,
            opening,
            participant,
            orders,
            account=account,
            file=trades,
            parameters=other,
            headroom_in=contract,
            cures=True,
            say=warn,
        )

    health, answer = ask_day(where, None, work)
    room = answer.headroom
    new = {each.account or "" for each in answer.accounts if each.new}
    for name in sorted(new | ({room.account} if room and room.new else set())):
        warn(f"{answer.participant} has no account {name!r} today, so it starts empty.")
    if json:
        show_json(asdict(answer) | trust(health))
    else:
        show_what_if(answer)
        if room:
            show_headroom(room)
        show_cures(answer.participant, answer.cures or [])
    _close(health, complete=answer.complete)


@grouped
def check(
    participant: Code,
    where: Where,
    account: Trader = None,
    buy: Buy = None,
    sell: Sell = None,
    json: Json = False,
) -> None:
    """May this order go in? Exits 0 to accept, 4 to reject, and 3 if that cannot be known.

    It reserves nothing: two orders that each fit may not fit together.

    Example: marginwatch check 12345 --account ALPHA --buy "10 NK225F 202609"
    """
    orders = parse_orders(HOUSE if account is None else account, buy or (), sell or ())
    if not orders:
        raise typer.BadParameter('give the order, such as --buy "10 NK225F 202609".')
    try:
        answer = where.ask(lambda connection: ask_check(connection, participant, orders))
    except BrokerError as error:
        answer = without_limits(participant, "stale", str(error))
    (show_json if json else show_check)(answer)
    raise typer.Exit(_EXITS[answer.verdict])


def _close(health: Health, *, complete: bool) -> None:
    if not complete:
        warn("INCOMPLETE: these figures leave out rejected trades or unpriced positions.")
    conclude(health, complete=complete)
