"""Every account after a shock: the loss counted, and the margin worked out afresh."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from msgspec import Struct

from marginwatch.errors import InputError
from marginwatch.log.connection import Connection
from marginwatch.log.openings import Opening
from marginwatch.log.summary import in_order
from marginwatch.market.marks.markets import settings_of
from marginwatch.market.marks.shock import Shocks
from marginwatch.market.shifts import Shift, Stress
from marginwatch.model.instruments import Instrument
from marginwatch.model.names import some_of
from marginwatch.model.numbers import Amount, money_text, to_text
from marginwatch.monitor.day import Day
from marginwatch.monitor.holders import Account, Holder, Participant
from marginwatch.monitor.outputs import LEVELS, MarginUpdate
from marginwatch.monitor.step import Monitor, rare_collections
from marginwatch.monitor.updates import margin_update
from marginwatch.questions.contracts import participant_spellings
from marginwatch.questions.moments import read_moment
from marginwatch.questions.state import is_whole, whole_state
from marginwatch.questions.stress_search import RUNGS, first_short


def _shifts(price: str, volatility: str = "0", **named: str) -> Stress:
    sizes = {code: Decimal(size) for code, size in named.items()}
    return Stress(Shift(Decimal(price), sizes), Shift(Decimal(volatility)))


#: The real days have the close-to-close moves of the Nikkei 225, TOPIX and the Nikkei VI.
STANDARD: dict[str, Stress] = {
    **{f"{size:+}%": _shifts(str(size)) for size in (-20, -15, -10, -5, 5, 10, 15, 20)},
    "2024-08-05": _shifts("-12.4", "41.25", TOPIX="-12.23"),
    "2025-04-07": _shifts("-7.83", "22.81", TOPIX="-7.79"),
}


class Scenario(Struct, frozen=True, kw_only=True):
    """Shifts are per cent of price and points of volatility, for `equities` or a commodity.

    `losses` has, by the key of each account and total, how much value its positions lose.
    """

    name: str
    price_shifts: dict[str, Amount]
    volatility_shifts: dict[str, Amount]
    margins: list[MarginUpdate]
    losses: dict[str, Amount]


class RunOut(Struct, frozen=True, kw_only=True):
    """The moves of equities, in per cent, at which an account's collateral or a total's runs out.

    Volatility stays as it is. Both are 0 if it is short now, and one is null if 50 % is not enough.
    """

    participant: str
    account: str | None
    exposure: Amount
    collateral: Amount
    down: Amount | None
    up: Amount | None


class StressResult(Struct, frozen=True, kw_only=True):
    """`before` has the margins with no shock. `runs_out` covers all who have collateral.

    `unshifted` are the combined commodities that are held and that no scenario moves.
    """

    scenarios: list[Scenario]
    before: list[MarginUpdate]
    runs_out: list[RunOut]
    unshifted: list[str]
    notes: list[str]
    complete: bool


async def ask_stress(
    connection: Connection,
    opening: Opening,
    price_shifts: Sequence[str] = (),
    volatility_shifts: Sequence[str] = (),
    *,
    participant: str | None = None,
    at: str | None = None,
) -> StressResult:
    """The one way in for the command line, the page and Python, which pass what was typed."""
    shifts, moment = read_shifts(price_shifts, volatility_shifts), read_moment(opening, at)
    monitors = await whole_state(connection, opening, moment)
    return await asyncio.to_thread(stress, monitors, shifts, participant)


def read_shifts(prices: Sequence[str], volatilities: Sequence[str]) -> Stress | None:
    """None, for the standard set, if there are none."""
    return Stress.parse(prices, volatilities) if prices or volatilities else None


def stress(
    monitors: Sequence[Monitor], shifts: Stress | None = None, participant: str | None = None
) -> StressResult:
    """One scenario, or the standard set. The monitors must be private copies, and are used up."""
    days = [monitor.day for monitor in monitors if monitor.day]
    scenarios = STANDARD if shifts is None else {str(shifts) or "no shift": shifts}
    if shifts is not None:
        for day in days:
            shifts.check(day.valuation.catalogue.commodities)
    if participant is not None:
        known = {code for day in days for code in day.participants}
        found = [each for each in participant_spellings(participant) if each in known]
        if not found:
            raise InputError(f"participant {participant} has no position or trade. Check the code.")
        participant = found[0]
    # Partitions that have reached the same prices share their shocked sets.
    alike: dict[object, list[Day]] = defaultdict(list)
    for day in days:
        valuation = day.valuation
        alike[valuation.reference.sha256, valuation.round, valuation.prices_time].append(day)
    # Each shock leaves the accounts' last books as garbage, which only a full collection finds.
    with rare_collections((500_000, 0, 0)):
        books = [_Books(each, participant) for each in alike.values()]
        before = in_order(update for each in books for update in each.before)
        results = [_scenario(name, each, books) for name, each in scenarios.items()]
        runs_out = [found for each in books for found in each.runs_out()]
    order = {(update.participant, update.account): at for at, update in enumerate(before)}
    unshifted = _unshifted(books, scenarios.values())
    return StressResult(
        scenarios=results,
        before=before,
        runs_out=sorted(runs_out, key=lambda each: order[each.participant, each.account]),
        unshifted=unshifted,
        notes=_notes(unshifted),
        complete=is_whole(monitors) and all(update.complete for update in results[0].margins),
    )


class _Books:
    """The accounts of days that have the same parameters and prices."""

    def __init__(self, days: list[Day], participant: str | None) -> None:
        self._day_of = {
            holder: day
            for day in days
            for holder in day.holders()
            if participant in (None, holder.participant)
        }
        self.before = [margin_update(day, holder) for holder, day in self._day_of.items()]
        accounts = [each for each in self._day_of if isinstance(each, Account)]
        # A closed position still has its gain or loss, which needs its series.
        self._series = {
            account: [each.series for each in account.positions if each.series]
            for account in accounts
        }
        self._shocks = Shocks(days[0].valuation, self._series_of(accounts))
        self.held = {
            account: [each.series for each in account.positions if each.series and each.quantity]
            for account in accounts
        }
        self._values = {account: _value(account) for account in accounts}
        #: Each holder's exposure less its collateral, by the move of equities alone.
        self._gaps = {holder: {0.0: holder.exposure - holder.cover} for holder in self._day_of}

    def margins(self, shifts: Stress) -> list[MarginUpdate]:
        self._suppose(shifts, self._day_of)
        if (move := shifts.price.equities) and shifts == Stress(Shift(move)):
            self._note_gaps(float(move), self._day_of)
        return [self._update(day, holder) for holder, day in self._day_of.items()]

    def losses(self) -> dict[str, Amount]:
        """Under the shifts that `margins` was last given."""
        lost = {account: value - _value(account) for account, value in self._values.items()}
        return {
            holder.key: money_text(sum(lost[each] for each in _accounts(holder)))
            for holder in self._day_of
        }

    def runs_out(self) -> list[RunOut]:
        def try_move(move: float, holders: list[Holder]) -> list[int]:
            if unknown := [each for each in holders if move not in self._gaps[each]]:
                self._suppose(_shifts(str(move)), unknown)
                self._note_gaps(move, unknown)
            return [self._gaps[each][move] for each in holders]

        covered = [each for each in self._day_of if _collateral(each) is not None]
        down, up = (first_short(covered, [sign * at for at in RUNGS], try_move) for sign in (-1, 1))
        return [
            RunOut(
                participant=each.participant,
                account=each.account,
                exposure=money_text(self._gaps[each][0] + each.cover),
                collateral=money_text(each.cover),
                down=down.get(each),
                up=up.get(each),
            )
            for each in covered
        ]

    def _suppose(self, shifts: Stress, holders: Iterable[Holder]) -> None:
        accounts = {account: None for holder in holders for account in _accounts(holder)}
        catalogue = self._shocks.catalogue(shifts, self._series_of(accounts))
        for valuation in {account.valuation for account in accounts}:
            valuation.use(valuation.reference, catalogue, valuation.pricing)
        for account in accounts:
            account.rebuild()

    def _series_of(self, accounts: Iterable[Account]) -> Collection[Instrument]:
        return {each: None for account in accounts for each in self._series[account]}

    def _note_gaps(self, move: float, holders: Iterable[Holder]) -> None:
        for holder in holders:
            self._gaps[holder][move] = holder.exposure - holder.cover

    def _update(self, day: Day, holder: Holder) -> MarginUpdate:
        """No alert is raised, so the levels are set here, by the amounts alone."""
        update = margin_update(day, holder)
        update.level = LEVELS[holder.limit.level_at(holder.requirement, band=False)]
        update.collateral_level = LEVELS[holder.collateral.level_at(holder.exposure, band=False)]
        if holder.exposure <= holder.cover:
            update.short_since = None
        if unmodelled := self._shocks.unmodelled:
            held = (each for account in _accounts(holder) for each in self.held[account])
            if left := next((each for each in held if each in unmodelled), None):
                update.complete = False
                update.warnings = [
                    f"{left.contract} is not shocked, as the parameters give it no expiry or no "
                    "underlying price.",
                    *update.warnings,
                ]
        return update


def _scenario(name: str, shifts: Stress, books: list[_Books]) -> Scenario:
    margins = in_order(update for each in books for update in each.margins(shifts))
    return Scenario(
        name=name,
        price_shifts=_sizes(shifts.price),
        volatility_shifts=_sizes(shifts.volatility),
        margins=margins,
        losses={key: loss for each in books for key, loss in each.losses().items()},
    )


def _value(account: Account) -> int:
    """Of its positions, at the prices in force."""
    held = ((each.quantity, each.ticker) for each in account.positions if each.ticker)
    return sum(quantity * ticker.price * ticker.multiplier for quantity, ticker in held)


def _accounts(holder: Holder) -> Iterable[Account]:
    if isinstance(holder, Participant):
        return holder.accounts.values()
    assert isinstance(holder, Account)
    return [holder]


def _collateral(holder: Holder) -> int | None:
    return holder.deposit if isinstance(holder, Participant) else holder.collateral.amount


def _sizes(shift: Shift) -> dict[str, str]:
    sizes = {"equities": shift.equities, **shift.named}
    return {name: to_text(size) for name, size in sizes.items()}


def _unshifted(books: list[_Books], scenarios: Collection[Stress]) -> list[str]:
    held = {each.commodity for own in books for listed in own.held.values() for each in listed}
    named = {code for each in scenarios for code in (*each.price.named, *each.volatility.named)}
    return sorted(code for code in held - named if settings_of(code).market == "other")


def _notes(unmoved: list[str]) -> list[str]:
    if not unmoved:
        return []
    return [
        f"Not shifted, as they are not known as equities: {some_of(unmoved)}. To shift one, "
        f"name it, as in --price-shift {unmoved[0]}=-5%."
    ]
