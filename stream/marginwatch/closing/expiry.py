"""Settling an expiry: the adjustment that closes its contracts at their final price."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from marginwatch.errors import InputError
from marginwatch.margin.catalogue import Catalogue
from marginwatch.model.contracts import Contract, normal_period
from marginwatch.model.instruments import Instrument
from marginwatch.model.names import some_of
from marginwatch.model.numbers import EXACT, ZERO, to_text
from marginwatch.monitor.documents import PositionRow, Positions


class Settlement(NamedTuple):
    commodity: str
    last_trading_day: date
    rows: Positions

    @property
    def reference(self) -> str:
        """The same for the same expiry, so that it is booked once."""
        return f"settle {self.commodity} {self.last_trading_day}"


def settlement_of(
    catalogue: Catalogue,
    business_date: date,
    held: Iterable[PositionRow],
    expired: Iterable[PositionRow],
    commodity: str,
    price: str,
    last_trading_day: date | None = None,
) -> Settlement:
    """`held` are in the day. `expired` were left out of its opening, and have their last price."""
    if commodity not in catalogue.commodities:
        raise InputError(
            f"the parameters have no combined commodity {commodity}. Give one of "
            f"{some_of(sorted(catalogue.commodities), most=40)}."
        )
    found = [(row, catalogue.find(row.contract)) for row in held]
    for row in expired:
        if (series := catalogue.find(row.contract)) is None or row.price is None:
            raise InputError(
                f"{row.contract} cannot be settled here: "
                + ("the parameters in force no longer list it" if row.price else "it has no price")
                + ". Give an archive's next/expired.csv, on the day that opened from that folder."
            )
        found.append((row, series))
    due = [
        (row, series, series.expiry)
        for row, series in found
        if series and series.commodity == commodity
        if series.expiry and series.expiry <= business_date
    ]
    days = sorted({expiry for _, _, expiry in due})
    if last_trading_day is None and len(days) > 1:
        raise InputError(
            f"{commodity} has positions of several expiries, each with a price of its own. Give "
            f"--last-trading-day as one of {', '.join(map(str, days))}."
        )
    if not days or (chosen := last_trading_day or days[0]) not in days:
        raise InputError(
            f"no position in {commodity} is left whose last trading day is "
            f"{last_trading_day or f'{business_date} or earlier'}. If the day opened from an "
            "archive's next/ folder, add --expired with its expired.csv."
        )
    closing = [(row, series) for row, series, expiry in due if expiry == chosen]
    # Options on two futures, or on a future and on the index, cannot share one price.
    underlyings = {series.month if series.on_future else None for _, series in closing}
    if len(underlyings) > 1:
        raise InputError(
            f"the {commodity} contracts that expire on {chosen} have different underlyings, so no "
            "one price settles them. Book them with `marginwatch adjust`."
        )
    rows = (each for row, series in closing for each in _rows(catalogue, row, series, price))
    return Settlement(commodity, chosen, Positions(rows=tuple(rows)))


def _rows(
    catalogue: Catalogue, row: PositionRow, series: Instrument, price: str
) -> Iterator[PositionRow]:
    if row.price is not None:
        # It comes back for a moment. Its premium is paid, and so is its variation up to that price.
        yield replace(row, price="0") if series.has_option_value else row
    if series.strike is None:
        yield replace(row, quantity=-row.quantity, price=price)
        return
    sign = 1 if series.right == "CALL" else -1
    above = EXACT.subtract(Decimal(price), Decimal(series.strike))
    worth = max(ZERO, EXACT.multiply(above, sign))
    is_exercised = series.on_future and worth > 0
    yield replace(row, quantity=-row.quantity, price="0" if is_exercised else to_text(worth))
    if is_exercised:
        future = _underlying(catalogue, series)._asdict()
        yield replace(row, **future, quantity=sign * row.quantity, price=series.strike)


def _underlying(catalogue: Catalogue, option: Instrument) -> Contract:
    futures = [
        each.contract.normal()
        for each in catalogue.series_of[option.commodity]
        if each.right is None
        and normal_period(each.period) == normal_period(option.month or option.period)
        and Decimal(each.multiplier) == Decimal(option.multiplier)
    ]
    if len(futures) != 1:
        raise InputError(
            f"the parameters do not tell which future {option.contract} is exercised into. Book "
            "it with `marginwatch adjust`."
        )
    return futures[0]
