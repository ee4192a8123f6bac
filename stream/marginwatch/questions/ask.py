"""The one way in for each question. The command line, the page and Python pass what was typed.

Sums run on a thread, so that a long answer does not hold up a short one.
"""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from msgspec.structs import asdict, replace

from marginwatch.files.checks import Say, say_nothing
from marginwatch.log.connection import Connection
from marginwatch.log.openings import Opening
from marginwatch.margin.catalogue import Catalogue
from marginwatch.model.names import HOUSE, some_of
from marginwatch.model.times import time_text
from marginwatch.questions import cure, explain, headroom, what_if
from marginwatch.questions.contracts import (
    Order,
    account_spellings,
    participant_spellings,
    read_contract,
    read_order,
    read_trade_rows,
)
from marginwatch.questions.errors import QuestionError
from marginwatch.questions.gate import ask_check
from marginwatch.questions.moments import find_moment
from marginwatch.questions.orders import spelling_in
from marginwatch.questions.scope import FEW, Scope
from marginwatch.questions.state import State, read_state

__all__ = ["ask_check", "ask_explain", "ask_what_if"]


async def ask_explain(
    connection: Connection,
    opening: Opening,
    participant: str,
    *,
    account: str | None = None,
    at: str | None = None,
    known_at: str | None = None,
    worst: int | None = None,
    whole_minute: bool = False,
) -> explain.Explanation:
    """Of one `account`, or of all. `at` is a time, or the id of an alert event.

    With `worst`, a participant that has many accounts is explained by that many of them. With
    `whole_minute`, a time without seconds lasts to its end, as a point on a curve does.
    """
    moment = await find_moment(
        connection,
        opening,
        participant_spellings(participant),
        at,
        known_at,
        whole_minute=whole_minute,
    )
    scope = None if worst is None else Scope(worst=worst)
    if account is not None:
        scope = Scope(tuple(account_spellings(account)))
    state = await read_state(connection, opening, participant, moment, scope)
    shown = state.accounts if account is None else [_existing(state, account)]
    clock = time_text(datetime.now(UTC)) if connection.log.live else None
    now = moment.until or moment.at or moment.known_at or clock
    answer = await asyncio.to_thread(
        explain.explain,
        state.day,
        state.total.participant,
        shown,
        whole=not state.left_out,
        now=now,
    )
    left_out = state.left_out + len(state.accounts or state.total.accounts) - len(answer.accounts)
    return replace(answer, left_out=left_out, **asdict(moment))


async def ask_what_if(
    connection: Connection,
    opening: Opening,
    participant: str,
    orders: Sequence[Order] = (),
    *,
    account: str | None = None,
    file: Path | None = None,
    parameters: Catalogue | None = None,
    headroom_in: str | None = None,
    cures: bool = False,
    say: Say = say_nothing,
) -> what_if.WhatIf:
    """The `parameters` come first, then the trades in `file`, then the `orders`.

    Headroom in a contract, and cures, are for the state after all of these. `account` is the one
    whose headroom is asked, and the owner of a file's trades that name none. It is `house` unless
    given. Of many accounts, only those that are named are read, or else the worst.
    """
    wanted, spellings = (
        [read_order(each) for each in orders],
        account_spellings(HOUSE if account is None else account),
    )
    asked = None if headroom_in is None else read_contract(headroom_in)
    named = {name for each in wanted for name in each.accounts}
    named.update(spellings if asked or account else ())
    # Other parameters move every account, and a file may name any.
    scope = None if parameters or file else Scope(tuple(named), 0 if named else FEW)
    state = await read_state(connection, opening, participant, scope=scope)

    def answer() -> what_if.WhatIf:
        day, code, known = state.day, state.total.participant, set(state.total.accounts)
        catalogue = parameters or day.valuation.catalogue
        own = spelling_in(spellings, known)
        rows = read_trade_rows(file, code, own, catalogue, say) if file else []
        rows += [each.row(code, catalogue, known) for each in wanted]
        contract = asked.among(catalogue) if asked else None
        tried = what_if.what_if(day, code, rows, parameters)
        read = None if state.accounts is None else {*state.accounts, *(r.account for r in rows)}
        room = contract and replace(
            headroom.headroom(day, code, own, contract), new=own not in known
        )
        return replace(
            tried,
            accounts=[each for each in tried.accounts if read is None or each.account in read],
            left_out=state.left_out,
            headroom=room,
            cures=cure.cures(day, code, read) if cures else None,
        )

    return await asyncio.to_thread(answer)


def _existing(state: State, text: str) -> str:
    known = state.total.accounts
    if (name := spelling_in(account_spellings(text), known)) in known:
        return name
    has = f"It has: {some_of(sorted(known)) or 'none'}."
    remedy = "`marginwatch margins` lists its accounts." if state.left_out else has
    message = f"{state.total.participant} has no account {name!r}. {remedy}"
    raise QuestionError("account", text, message)
