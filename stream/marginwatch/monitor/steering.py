"""What each command does to a day. Each returns that in words, for its receipt."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

from marginwatch.margin.catalogue import Catalogue
from marginwatch.model.instruments import Instrument
from marginwatch.model.names import HOUSE
from marginwatch.model.numbers import to_scaled
from marginwatch.model.times import CLOSE, minutes_of_day
from marginwatch.monitor.alerts import Before, Occasion, before, review
from marginwatch.monitor.day import Day
from marginwatch.monitor.documents import EVERYONE, LimitRow, Limits, PositionRow, Positions, Prices
from marginwatch.monitor.events import EDITION, Reference
from marginwatch.monitor.holders import Account, Holder, Participant
from marginwatch.monitor.intake import read_time
from marginwatch.monitor.price_checks import check_possible, why_impossible
from marginwatch.monitor.stored import PriceSource, Pricing
from marginwatch.monitor.valuation import SETTLEMENT

Owns = Callable[[str], bool]


def open_positions(day: Day, positions: Positions, owns: Owns, occasion: Occasion) -> str:
    """Sets the opening positions, at the opening or afterwards."""
    books = _books(day, positions, owns)
    if day.edition > 1:
        day.opened_with = {row.participant for row in positions.rows}
    for total in day.totals():
        with _changing(day, total, total.holders(), occasion):
            for account in total.accounts.values():
                for holding in account.holdings.values():
                    holding.opening = 0
                for row in books.get(account, ()):
                    account.holding(row.contract).opening += row.quantity
                account.rebuild()
                account.restate_opening()
    return f"{sum(map(len, books.values()))} opening positions set"


def adjust(day: Day, positions: Positions, owns: Owns, occasion: Occasion) -> str:
    for row in positions.rows if day.edition > 1 else ():
        series, _ = day.valuation.find(row.contract)
        if series is not None and row.price is not None:
            check_possible(series, row.price)
    books = _books(day, positions, owns)
    for total in day.totals():
        accounts = [each for _, each in sorted(total.accounts.items()) if each in books]
        if not accounts:
            continue
        with _changing(day, total, [*accounts, total], occasion):
            for account in accounts:
                _book(day, account, books[account])
    return f"{sum(map(len, books.values()))} rows booked"


def _book(day: Day, account: Account, rows: list[PositionRow]) -> None:
    # An exercise closes an option at zero and opens its future at the strike, wherever the market.
    strikes = {to_scaled(row.strike) for row in rows if row.strike is not None}
    for row in rows:
        holding = account.holding(row.contract)
        if row.price is None:
            holding.carried += row.quantity
            continue
        price, series = to_scaled(row.price), holding.position.series
        is_exercise = price == 0 if row.right else price in strikes
        is_final = series and series.expiry and series.expiry <= day.business_date
        is_cancellation = account.cancel(holding, -row.quantity, price)
        if day.edition > 1 and not (is_cancellation or is_exercise or is_final):
            price = account.doubt(holding, row.quantity, price)
        holding.traded += row.quantity
        holding.cost += row.quantity * price
    account.rebuild()


def set_parameters(day: Day, reference: Reference, catalogue: Catalogue, occasion: Occasion) -> str:
    valuation, pricing = day.valuation, _pricing(day, "parameters", occasion.time, 0)
    settlement, kept = valuation.settlement, 0
    if day.edition == 1:
        valuation.use(reference, catalogue, pricing)
        valuation.note_time(occasion.time)
    elif reference.sha256 == valuation.reference.sha256:
        valuation.reference = reference
        return "these parameters are in force already"
    else:
        kept = valuation.set_parameters(reference, catalogue, pricing)
    _rebuild(day, occasion)
    done = f"{len(day.participants)} participants margined again"
    if valuation.settlement is not settlement:
        done += f"; the previous settlement is now that of {catalogue.parameters.business_date}"
    return f"{done}; {kept:,} newer prices kept" if kept else done


def set_prices(day: Day, prices: Prices, occasion: Occasion) -> str:
    valuation = day.valuation
    valuation.last_set = valuation.round = valuation.round + 1
    pricing = _pricing(day, "set", occasion.time, valuation.round)
    priced: list[Instrument] = []
    older: list[Instrument] = []
    impossible: list[str] = []
    for row in prices.rows:
        series, _ = valuation.find(row.contract)
        if series is None:
            continue
        if day.edition > 1 and (problem := why_impossible(series, row.price)):
            impossible.append(problem)
        else:
            (priced if valuation.set_price(series, row.price, pricing) else older).append(series)
    if priced or day.edition == 1:
        valuation.note_time(occasion.time)
    refreshed = {series.commodity for series in priced if series.right is None}
    for total in day.totals():
        with _changing(day, total, total.holders(), occasion):
            for account in total.accounts.values():
                account.reprice()
                if day.edition > 1:
                    account.reconsider()
                else:
                    account.set_far({k: v for k, v in account.far.items() if k not in refreshed})
    done = f"{len(day.participants)} participants valued again"
    if older:
        done += (
            f"; ignored {len(older):,} of {len(older) + len(priced):,} prices, as newer ones are "
            f"in force: {older[0].contract} has one of {valuation.source(older[0]).time}"
        )
    if impossible:
        done += f"; ignored {len(impossible):,} impossible prices: {impossible[0]}"
    return done


def upgrade(day: Day, occasion: Occasion) -> None:
    """Brings a day that release 0.1.0 opened under today's rules."""
    valuation = day.valuation
    if valuation.edition == EDITION:
        return
    valuation.edition = EDITION
    # That release's checkpoints give no price its own time, so none counts.
    time, valuation.pricing = valuation.prices_time, SETTLEMENT
    for series, (price, pricing) in valuation.prices.items():
        valuation.prices[series] = price, _pricing(day, "set", time or "", pricing.round)
    for holder in day.holders():
        holder.is_short = False
        holder.set_row(day.row_for(holder))
        if isinstance(holder, Account):
            holder.set_far({})
    _rebuild(day, occasion)


def _rebuild(day: Day, occasion: Occasion) -> None:
    for total in day.totals():
        with _changing(day, total, total.holders(), occasion):
            for account in total.accounts.values():
                account.rebuild()
                if day.edition > 1:
                    account.reconsider()
                else:
                    account.set_far({})


def _pricing(day: Day, how: Literal["parameters", "set"], time: str, round_: int) -> Pricing:
    stands = time
    if read_time(time)[0] not in day.minutes:
        stands = day.marking.time if day.marking else ""
    return Pricing(PriceSource(how, time), round_, stands)


def set_limits(
    day: Day, reference: Reference, limits: Limits, owns: Owns, occasion: Occasion
) -> str:
    admit_debtors(day, limits, owns)
    day.set_limits(reference, limits)
    count = 0
    for total in day.totals():
        changed = [
            each
            for each in total.holders()
            if _terms(day.row_for(each)) != _terms(each.row) or not each.time
        ]
        count += len(changed)
        if changed:
            with _changing(day, total, [*changed, total], occasion, without_band=changed):
                for holder in changed:
                    holder.set_row(day.row_for(holder))
    return f"{count} rows changed"


def admit_debtors(day: Day, limits: Limits, owns: Owns) -> None:
    """Whoever owes money is watched, even with no position left."""
    for row in limits.rows:
        is_named = EVERYONE not in (row.participant, row.account)
        if is_named and (row.collateral or "").startswith("-") and owns(row.participant):
            day.account(row.participant, row.account or HOUSE)


@contextmanager
def _changing(
    day: Day,
    total: Participant,
    holders: list[Holder],
    occasion: Occasion,
    without_band: list[Holder] | None = None,
) -> Iterator[None]:
    minute, _ = read_time(occasion.time)
    # A command given after the close, as in a replay, says nothing about trade time.
    if occasion.cause.type != "opening" and minute in minutes_of_day(day.business_date, CLOSE):
        day.advance(total, minute)
    were: dict[Holder, Before] = before(holders)
    yield
    review(day, total, were, occasion, set(without_band or ()))


def _books(day: Day, positions: Positions, owns: Owns) -> dict[Account, list[PositionRow]]:
    books = defaultdict(list)
    for row in positions.rows:
        if owns(row.participant):
            books[day.account(row.participant, row.account)].append(row)
    return books


def _terms(row: LimitRow | None) -> list[int | None] | None:
    """A row's numbers, since another spelling of them is no change."""
    if row is None:
        return None
    numbers = row.limit, row.collateral, row.warning, row.critical, row.band
    return [None if number is None else to_scaled(number) for number in numbers]
