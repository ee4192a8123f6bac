"""A day from Python: the live one, or an archive."""

import logging
import weakref
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable, Sequence
from contextlib import aclosing
from typing import Self, TypeAlias, TypeVar

from marginwatch.api import objects
from marginwatch.api.objects import Position, Quote, Trade
from marginwatch.api.publisher import Publisher
from marginwatch.api.session import Session
from marginwatch.errors import BrokerError, InputError, MarginwatchError
from marginwatch.log import outputs
from marginwatch.log.connection import Connection, Source, connect
from marginwatch.log.health import Health, health_of_day, watch_health
from marginwatch.log.kafka.cluster import DEFAULT_BROKER, DEFAULT_NAMESPACE, Cluster
from marginwatch.log.openings import Opening
from marginwatch.log.outputs import read_margins, read_outputs
from marginwatch.log.summary import is_named
from marginwatch.margin.catalogue import Catalogue
from marginwatch.model.names import HOUSE
from marginwatch.monitor.outputs import Alert, Bar, MarginUpdate
from marginwatch.questions.ask import ask_check, ask_explain, ask_what_if
from marginwatch.questions.calls import Calls, ask_calls
from marginwatch.questions.check import Check, without_limits
from marginwatch.questions.contracts import parse_orders
from marginwatch.questions.explain import Explanation
from marginwatch.questions.limits import LimitsInForce, limits_in_force
from marginwatch.questions.positions import Books, books_of
from marginwatch.questions.state import whole_state
from marginwatch.questions.stress import StressResult, ask_stress
from marginwatch.questions.what_if import WhatIf

Result = TypeVar("Result")
#: One value or several, as typed on the command line: the order "10 NK225F 202609", or "-10%".
Typed: TypeAlias = str | Sequence[str]
When: TypeAlias = objects.Time | None
_LAGS = "the answer lacks journal records that the workers have not applied."
_say = logging.getLogger("marginwatch").warning


class IncompleteError(MarginwatchError):
    """An answer would leave something out. A command exits with 3 in the same case."""


class Reader:
    """Reads a day and questions it. Unless `strict`, an incomplete answer is only warned of."""

    def __init__(self, source: Source, *, strict: bool = True) -> None:
        self._strict = strict
        self._session = Session(source)
        self._close = weakref.finalize(self, self._session.close)

    def close(self) -> None:
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def margins(self, participant: str | None = None) -> list[MarginUpdate]:
        """The latest figures of each participant's accounts, and then its total."""

        async def work(connection: Connection, opening: Opening) -> list[MarginUpdate]:
            updates = await read_margins(connection, opening)
            return [each for each in updates if is_named(each.participant, participant)]

        return self._answer(work, lambda found: all(u.complete for u in found), published=True)

    def alerts(self) -> list[Alert]:
        """The alert events of the day, through all its openings."""

        async def work(connection: Connection) -> list[Alert]:
            openings = await connection.openings()
            if (await _health(connection, openings[-1])).lags:
                self._refuse(_LAGS)
            return [one for each in openings for one in await read_outputs(connection, Alert, each)]

        return self._session.ask(work)

    def bars(self) -> list[Bar]:
        """Each account's and total's figures, minute by minute."""
        return self._answer(
            lambda connection, opening: read_outputs(connection, Bar, opening),
            lambda _: True,
            published=True,
        )

    def calls(
        self, participant: str | None = None, *, at: When = None, known_at: When = None
    ) -> Calls:
        """Each participant's expected call, and the accounts that are short."""
        times = _time(at), _time(known_at)
        return self._answer(
            lambda connection, opening: ask_calls(connection, opening, participant, *times),
            lambda found: found.complete,
        )

    def positions(self, participant: str | None = None) -> list[Position]:
        """The net positions, which `backtest` takes as the next day's opening ones."""

        async def work(connection: Connection, opening: Opening) -> Books:
            return books_of(await whole_state(connection, opening), participant)

        return [
            Position(
                participant=row.participant,
                account=row.account,
                contract=row.contract,
                quantity=row.quantity,
            )
            for row in self._answer(work, lambda books: books.complete).positions
        ]

    def limits(self) -> LimitsInForce:
        """The limits and collateral in force, their changes, and the accounts that have none."""
        return self._answer(limits_in_force, lambda _: True)

    def explain(
        self,
        participant: str,
        account: str | None = None,
        *,
        at: When = None,
        known_at: When = None,
    ) -> Explanation:
        """The reasons behind the figures. `at` is a time, or the id of an alert event."""
        return self._answer(
            lambda connection, opening: ask_explain(
                connection,
                opening,
                participant,
                account=account,
                at=_time(at),
                known_at=_time(known_at),
            ),
            lambda found: found.total.complete,
        )

    def what_if(
        self,
        participant: str,
        account: str = HOUSE,
        *,
        buy: Typed = (),
        sell: Typed = (),
        parameters: Catalogue | None = None,
        headroom: str | None = None,
        cures: bool = False,
    ) -> WhatIf:
        """The figures after trades or on other parameters, and the lots of a contract that fit."""
        orders = parse_orders(account, _texts("buy", buy), _texts("sell", sell))
        return self._answer(
            lambda connection, opening: ask_what_if(
                connection,
                opening,
                participant,
                orders,
                account=account,
                parameters=parameters,
                headroom_in=headroom,
                cures=cures,
            ),
            lambda found: found.complete,
        )

    def stress(
        self,
        participant: str | None = None,
        *,
        price_shift: Typed = (),
        volatility_shift: Typed = (),
        at: When = None,
    ) -> StressResult:
        """Every account after the shifts together, or with none, after each standard scenario."""
        shifts = _texts("price_shift", price_shift), _texts("volatility_shift", volatility_shift)
        found = self._answer(
            lambda connection, opening: ask_stress(
                connection, opening, *shifts, participant=participant, at=_time(at)
            ),
            lambda found: found.complete,
        )
        for note in found.notes:
            _say(note)
        return found

    def _answer(
        self,
        work: Callable[[Connection, Opening], Awaitable[Result]],
        is_complete: Callable[[Result], bool],
        *,
        published: bool = False,
    ) -> Result:
        async def vouched(connection: Connection) -> Result:
            opening = await connection.opening()
            health = await _health(connection, opening)
            answer = await work(connection, opening)
            complete = is_complete(answer)
            if not health.vouches_for(complete=complete, published=published):
                self._refuse(_problem(complete, health.unattributed))
            return answer

        return self._session.ask(vouched)

    def _refuse(self, problem: str) -> None:
        if self._strict:
            raise IncompleteError(f"{problem} With strict=False it is given all the same.")
        _say(f"INCOMPLETE: {problem}")


class Client(Reader):
    """The open day of a namespace. Keep one: it stays connected, and any thread may use it."""

    def __init__(
        self,
        broker: str = DEFAULT_BROKER,
        namespace: str = DEFAULT_NAMESPACE,
        *,
        strict: bool = True,
    ) -> None:
        super().__init__(Cluster(broker, namespace), strict=strict)
        self._publisher = Publisher(_say)
        self._session.on_close(self._publisher.close)

    def publish_trades(self, trades: Iterable[Trade]) -> None:
        """Returns once Kafka has them all. If one is bad, none is sent. It is safe to repeat."""
        checked = [objects.dated(each) for each in objects.read_trades(trades, None)]
        self._session.ask(lambda connection: self._publisher.trades(connection, checked))

    def publish_quotes(self, quotes: Iterable[Quote]) -> None:
        """For the `marker` service, which turns them into prices."""
        checked = objects.read_quotes(quotes, None)
        self._session.ask(lambda connection: self._publisher.quotes(connection, checked))

    def check(
        self, participant: str, account: str = HOUSE, *, buy: Typed = (), sell: Typed = ()
    ) -> Check:
        """May this order go in? Without current figures, or Kafka, the verdict is `unknown`."""
        orders = parse_orders(account, _texts("buy", buy), _texts("sell", sell))
        try:
            return self._session.ask(lambda connection: ask_check(connection, participant, orders))
        except BrokerError as error:
            return without_limits(participant, "stale", str(error))


async def follow_alerts(
    broker: str = DEFAULT_BROKER, namespace: str = DEFAULT_NAMESPACE
) -> AsyncGenerator[Alert, None]:
    """The open day's alerts so far, and then each new one, in order within a participant.

    Silence can mean that the workers have stopped, so a warning is logged when figures go stale.
    """
    async with (
        connect(Cluster(broker, namespace)) as connection,
        watch_health(connection, _say),
        aclosing(outputs.follow_alerts(connection)) as alerts,
    ):
        async for alert in alerts:
            yield alert


async def _health(connection: Connection, opening: Opening) -> Health:
    health = await health_of_day(connection, opening)
    for reason in health.stale:
        _say(f"STALE: {reason}.")
    return health


def _time(when: When) -> str | None:
    return when if when is None or isinstance(when, str) else when.isoformat(timespec="seconds")


def _texts(name: str, typed: Typed) -> list[str]:
    texts = [typed] if isinstance(typed, str) or not isinstance(typed, Iterable) else list(typed)
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{name} is {typed!r}. Give text, as you would on the command line.")
    return texts


def _problem(complete: bool, unattributed: int) -> str:
    if unattributed:
        return f"the answer may lack {unattributed:,} rejected records that name no participant."
    return _LAGS if complete else "the answer leaves out rejected trades or unpriced positions."
