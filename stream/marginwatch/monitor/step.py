"""The step. The same events give the same outputs, whatever the batches, partitions or speed."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import msgspec
from msgspec.structs import replace

from marginwatch.margin.catalogue import Catalogue, UnclearContractError
from marginwatch.model.contracts import Contract
from marginwatch.model.names import participant_code
from marginwatch.monitor import alerts, events, marking, steering
from marginwatch.monitor.alerts import Before, Occasion
from marginwatch.monitor.day import Day
from marginwatch.monitor.documents import Limits, Positions, Prices
from marginwatch.monitor.events import Command, Event, Trade
from marginwatch.monitor.holders import Account
from marginwatch.monitor.holdings import Holding
from marginwatch.monitor.intake import (
    Junk,
    RejectedError,
    check_owner,
    read_time,
    read_trade,
)
from marginwatch.monitor.library import Library, take
from marginwatch.monitor.outputs import Cause, CauseType, DayClosed, MarginUpdate, Outputs, Progress
from marginwatch.monitor.price_checks import check_possible
from marginwatch.monitor.stored import Steered
from marginwatch.monitor.tally import Tally
from marginwatch.monitor.updates import gone_update, margin_update
from marginwatch.monitor.valuation import Valuation

_CAUSES: dict[type[Command], CauseType] = {
    events.DayOpened: "opening",
    events.ParametersSet: "parameters",
    events.LimitsSet: "limits",
    events.PositionsSet: "positions",
    events.PricesSet: "prices",
    events.Adjusted: "adjustment",
    events.Acknowledged: "ack",
}
_NO_DOCUMENTS: Library = {}


class Monitor:
    """One partition's state. `partition_of` says where a participant's events belong."""

    def __init__(
        self, partition: int = 0, partition_of: Callable[[str], int] = lambda _: 0
    ) -> None:
        self.partition = partition
        self._partition_of = partition_of
        self.outputs = Outputs()
        self.tally = Tally(partition, self._owns, self.outputs)
        self.day: Day | None = None

    def apply(
        self, offset: int, event: Event | Command | Junk, library: Library = _NO_DOCUMENTS
    ) -> None:
        """`library` holds the event's `references`. The outputs wait for `drain`."""
        try:
            if type(event) is Trade:
                self._trade(offset, event)
            elif isinstance(event, Junk):
                raise event.problem
            elif isinstance(event, events.BadRecord):
                raise RejectedError("bad_record", event.problem)
            elif isinstance(event, Command):
                self._command(offset, event, library)
            elif self.day is not None and self.day.business_date == event.business_date:
                self._notice(self.day, offset, event)
        except RejectedError as problem:
            value = event.value if isinstance(event, Junk) else msgspec.json.encode(event)
            self.tally.reject(self.day, offset, value, problem)

    def drain(self) -> Outputs:
        """All outputs since the last call, with one update for each holder that was touched."""
        self._flush_margins()
        drained = replace(self.outputs)
        for name in Outputs.__struct_fields__:
            setattr(self.outputs, name, [])
        return drained

    def drain_events(self) -> Outputs:
        """Like `drain`, without the cost of margin updates that nobody will read."""
        if self.day is not None:
            self.day.touched.clear()
        return self.drain()

    def margins(self) -> list[MarginUpdate]:
        day = self.day
        return [margin_update(day, holder) for holder in day.holders()] if day else []

    def progress(self) -> Progress:
        return self.tally.progress(self.day)

    def _trade(self, offset: int, trade: Trade) -> None:
        # Nothing changes until the trade is known to be good and new.
        day = self.day
        if day is None or trade.business_date != day.business_date:
            raise self._wrong_day(trade)
        identity, digest, contract, name, price, minute, time = read_trade(trade)
        seen = day.seen.digests
        if identity in seen:
            self._repeat(trade, seen[identity] == digest)
            return
        try:
            account = day.participants[trade.participant].accounts[trade.account]
            holding = account.holdings[name]
        except KeyError:
            account, holding = self._admit(day, trade, contract)

        ticker = holding.position.ticker
        if ticker is not None and not ticker.least <= price <= ticker.most and day.edition > 1:
            check_possible(ticker.series, trade.price)

        seen[identity] = digest
        tally, total = self.tally, account.total
        tally.trades.applied += 1
        tally.last_trade_time = time
        if minute > total.minute:
            day.advance(total, minute)
        was = account.requirement, account.exposure, total.requirement, total.exposure
        account.trade(
            holding, trade.quantity if trade.side == "buy" else -trade.quantity, price, time
        )

        is_calm = account.is_calm() and total.is_calm() and not total.needs_review
        if is_calm and identity not in day.awaited:
            day.touch(total, account, offset, time)
            day.touch(total, total, offset, time)
            return
        occasion = Occasion(offset, time, _trade_cause(trade, account, identity, contract))
        holders = alerts.before(tally.cure(day, identity, occasion))
        holders.pop(total, None)
        holders[account], holders[total] = Before(was[0], was[1]), Before(was[2], was[3])
        alerts.review(day, total, holders, occasion)

    def _notice(self, day: Day, offset: int, event: Event) -> None:
        if isinstance(event, events.Marks):
            marking.apply_marks(day, offset, event)
        elif isinstance(event, events.MarksLapsed):
            marking.lapse(day, offset, event)
        else:
            marking.end_of_feed(day, offset)
            for total in day.totals():
                day.close_bars(total)

    def _repeat(self, trade: Trade, same_content: bool) -> None:
        if not same_content:
            raise RejectedError(
                "conflict",
                f"execution {trade.execution} was applied before with other content. If this is a "
                "correction, book the difference with `marginwatch adjust`, then waive the alert.",
            )
        self.tally.trades.repeats += 1

    def _admit(self, day: Day, trade: Trade, contract: Contract) -> tuple[Account, Holding]:
        """Checks what a trade is the first to name."""
        check_owner(trade.participant, trade.account)
        self._check_partition(trade.participant)
        try:
            series = day.valuation.catalogue.find(contract)
        except UnclearContractError as error:
            raise RejectedError("unclear_contract", str(error)) from None
        if series is not None and day.edition > 1:
            check_possible(series, trade.price)
        code = participant_code(trade.participant)
        if code in day.opened_with and trade.participant not in day.opened_with:
            raise RejectedError(
                "unclear_participant",
                f"participant {trade.participant} is {code} in the opening positions, and one "
                f"book cannot have two keys. Send it as {code}.",
            )
        account = day.account(trade.participant, trade.account)
        return account, account.holding(contract)

    def _command(self, offset: int, command: Command, library: Library) -> None:
        kind = _CAUSES[type(command)]
        cause = Cause(type=kind, id=command.id, author=command.author, reason=command.reason)
        occasion = Occasion(offset, read_time(command.time)[1], cause)
        day = self.day
        if isinstance(command, events.DayOpened):
            detail = self._open(command, occasion, library)
        elif (
            day is None or getattr(command, "business_date", day.business_date) != day.business_date
        ):
            raise self._wrong_day(command)
        else:
            if isinstance(command, events.Change) and command.edition > day.edition:
                steering.upgrade(day, occasion)
            key = f"{kind}:{command.id}"
            content = command.document.sha256 if isinstance(command, events.Change) else ""
            detail = None
            if key not in day.commands:
                detail = self._steer(day, command, occasion, library)
                day.commands[key] = content
            elif day.commands[key] != content:
                message = f"{command.id} was booked before with other rows. Use a new reference."
                raise RejectedError("conflict", message)
        day = self.day
        assert day is not None
        if detail is not None and isinstance(command, events.Change | events.DayOpened):
            day.history.append(_steered(command, occasion))
        self.tally.accept(day, occasion, command, detail)

    def _steer(self, day: Day, command: Command, occasion: Occasion, library: Library) -> str:
        if isinstance(command, events.Acknowledged):
            if command.participant is None:
                return (
                    self.tally.waive(day, command, occasion)
                    if command.waive or command.corrected
                    else "nothing to do"
                )
            self._check_partition(command.participant)
            if command.participant not in day.participants:
                raise RejectedError("not_open", f"{command.participant} has no alerts today.")
            total = day.participants[command.participant]
            done, waived = alerts.acknowledge(day, total, command.target, command.waive, occasion)
            self.tally.excuse(day, waived, command.participant, command, occasion)
            return done
        assert isinstance(command, events.Change)
        reference = command.document
        if isinstance(command, events.ParametersSet):
            catalogue = take(library, reference, Catalogue)
            return steering.set_parameters(day, reference, catalogue, occasion)
        if isinstance(command, events.LimitsSet):
            if command.replaces not in (None, day.limits_reference.sha256):
                message = "somebody changed the limits meanwhile. Run the command again."
                raise RejectedError("conflict", message)
            return steering.set_limits(
                day, reference, take(library, reference, Limits), self._owns, occasion
            )
        if isinstance(command, events.PricesSet):
            return steering.set_prices(day, take(library, reference, Prices), occasion)
        book = steering.adjust if isinstance(command, events.Adjusted) else steering.open_positions
        return book(day, take(library, reference, Positions), self._owns, occasion)

    def _open(self, opening: events.DayOpened, occasion: Occasion, library: Library) -> str | None:
        old = self.day
        if old is not None and opening.number <= old.opening.number:
            if opening.number == old.opening.number and opening.id != old.opening.id:
                message = f"another opening has number {opening.number}. Run `open --roll`."
                raise RejectedError("conflict", message)
            return None
        catalogue = take(library, opening.parameters, Catalogue)
        positions = take(library, opening.positions, Positions)
        limits = take(library, opening.limits, Limits)

        if old is not None:
            self._flush_margins()
            for total in old.totals():
                old.close_bars(total)
            alerts.close_all(old, occasion)
            self.outputs.closed.append(
                DayClosed(partition=self.partition, progress=self.progress())
            )
        self.tally = Tally(self.partition, self._owns, self.outputs)
        valuation = Valuation(opening, catalogue)
        day = self.day = Day(opening, occasion.offset, valuation, self.outputs)
        day.set_limits(opening.limits, limits)
        steering.admit_debtors(day, limits, self._owns)
        detail = steering.open_positions(day, positions, self._owns, occasion)
        for holder in old.holders() if old else ():
            if day.holder(holder.key) is None:
                self.outputs.margins.append(gone_update(day, holder.participant, holder.account))
        return detail

    def _flush_margins(self) -> None:
        day = self.day
        if day is not None and day.touched:
            totals_last = sorted(day.touched, key=lambda each: each.account is None)
            self.outputs.margins += [margin_update(day, each) for each in totals_last]
            day.touched.clear()

    def _owns(self, participant: str) -> bool:
        return self._partition_of(participant) == self.partition

    def _check_partition(self, participant: str) -> None:
        if not self._owns(participant):
            raise RejectedError(
                "wrong_partition",
                f"participant {participant} belongs on partition {self._partition_of(participant)}"
                f", not {self.partition}. Key by participant with the Java client's partitioner; "
                "librdkafka needs partitioner=murmur2_random.",
            )

    def _wrong_day(self, event: Trade | Command) -> RejectedError:
        remedy = "`marginwatch open` counts a day's earlier trades when it opens that day."
        if self.day is None:
            return RejectedError("no_day", f"no business day is open. {remedy}")
        date = getattr(event, "business_date", None)
        message = f"it is of {date}, and the open day is {self.day.business_date}. {remedy}"
        return RejectedError("other_day", message)


def _steered(command: events.Change | events.DayOpened, occasion: Occasion) -> Steered:
    return Steered(
        offset=occasion.offset,
        type=occasion.cause.type,
        id=command.id,
        time=occasion.time,
        author=command.author,
        reason=command.reason,
        document=command.document if isinstance(command, events.Change) else command.limits,
    )


def _trade_cause(trade: Trade, account: Account, identity: bytes, contract: Contract) -> Cause:
    return Cause(
        type="trade",
        id=identity.hex(),
        account=account.name,
        execution=trade.execution,
        side=trade.side,
        quantity=trade.quantity,
        price=trade.price,
        **contract._asdict(),
    )


@contextmanager
def rare_collections(thresholds: tuple[int, int, int] = (50_000, 20, 10)) -> Iterator[None]:
    """The step makes no cycles per trade, so frequent garbage collections would find nothing."""
    usual = gc.get_threshold()
    gc.set_threshold(*thresholds)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
