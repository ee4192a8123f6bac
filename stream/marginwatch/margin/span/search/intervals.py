"""The spreads that can form when deltas are only known to lie within ranges."""

from collections.abc import Sequence
from typing import NamedTuple

from marginwatch.margin.span.portfolio import Portfolio
from marginwatch.margin.span.rates import CREDIT_SCALE, DELTA, CommodityRates
from marginwatch.margin.span.sums import CommoditySums
from marginwatch.model.numbers import INPUT, MONEY, to_scaled
from marginwatch.model.words import divide

#: The names of the deltas that a leg draws on, in order; its ratio; and 1 if long or -1 if short.
_Leg = tuple[Sequence[str], int, int]


class Range(NamedTuple):
    """Both ends are included."""

    low: int
    high: int

    @classmethod
    def of(cls, one: int, other: int) -> "Range":
        return cls(one, other) if one <= other else cls(other, one)

    def at_least(self, floor: "Range") -> "Range":
        return Range(max(self.low, floor.low), max(self.high, floor.high))

    def times(self, factor: int) -> "Range":
        return Range.of(self.low * factor, self.high * factor)

    def plus(self, other: "Range") -> "Range":
        return Range(self.low + other.low, self.high + other.high)

    def unsigned(self) -> "Range":
        return Range(max(self.low, -self.high, 0), max(-self.low, self.high))

    def rounded(self, step: int, divisor: int) -> "Range":
        return Range(divide(self.low, step * divisor), divide(self.high, step * divisor)).times(
            step
        )


_NOTHING = Range(0, 0)


def month_charges(
    rates: CommodityRates, months: dict[str, int], month: str, moved: Range, net_delta: Range
) -> tuple[Range, Range]:
    """The spread and delivery charges together, and the delta left, with `month` in `moved`."""
    if rates.calendar is not None:
        inside = [d for name, d in months.items() if name != month and rates.calendar.covers(name)]
        long, short = sum(d for d in inside if d > 0), -sum(d for d in inside if d < 0)
        low, high = moved if rates.calendar.covers(month) else _NOTHING
        pairs = Range(
            min(long + max(low, 0), short + max(-high, 0)) // INPUT,
            min(long + max(high, 0), short + max(-low, 0)) // INPUT,
        )
        return pairs.times(rates.calendar_rate).rounded(rates.step, DELTA // MONEY), net_delta

    deltas = {name: Range(delta, delta) for name, delta in months.items()} | {month: moved}
    names, left = sorted(deltas), dict(deltas)
    charge = _NOTHING
    for spread in rates.spreads:
        legs = [
            (
                [n for n in names if leg.covers(n)],
                to_scaled(leg.ratio),
                1 if leg.side == "A" else -1,
            )
            for leg in spread.legs
        ]
        charge = charge.plus(_form(left, legs).times(to_scaled(spread.rate)))

    delivery = _NOTHING
    for due, spread_rate, outright_rate in rates.delivery:
        for name in (name for name in names if name.startswith(due)):
            delivery = delivery.plus(deltas[name].unsigned().times(spread_rate))
            delivery = delivery.plus(left[name].unsigned().times(outright_rate - spread_rate))
    charges = charge.rounded(rates.step, DELTA // MONEY).plus(
        delivery.rounded(rates.step, DELTA * INPUT // MONEY)
    )
    # Two legs of one ratio use up as much long delta as short.
    if all(len(s.legs) == 2 and s.legs[0].ratio == s.legs[1].ratio for s in rates.spreads):
        return charges, net_delta
    return charges, Range(sum(r.low for r in left.values()), sum(r.high for r in left.values()))


def credit_ranges(
    portfolio: Portfolio, traded: CommoditySums, remaining: Range, weighted_price_risk: Range
) -> dict[CommoditySums, Range]:
    """Each commodity's inter-commodity credit, given the ranges of the one that is traded."""
    left, weights = {}, {}
    for code, sums in portfolio.commodities.items():
        if sums is traded:
            left[code], weights[code] = remaining, weighted_price_risk
        elif sums.has_spreads and sums.net_delta:
            left[code] = Range(sums.remaining_delta(), sums.remaining_delta())
            weights[code] = Range(sums.weighted_price_risk(), sums.weighted_price_risk())

    credits = dict.fromkeys(left, _NOTHING)
    for legs in portfolio.rates.inter_spreads:
        if all(leg.commodity in left for leg in legs):
            drawing = [((leg.commodity,), leg.ratio, 1 if leg.is_side_a else -1) for leg in legs]
            count = _form(left, drawing)
            for code, _, ratio, rate in legs if count.high else ():
                weight = weights[code]
                offsettable = Range(count.low * weight.low, count.high * weight.high)
                credits[code] = credits[code].plus(offsettable.times(ratio * rate))
    held = portfolio.commodities
    return {
        held[code]: credit.rounded(held[code].rates.step, CREDIT_SCALE)
        for code, credit in credits.items()
    }


def _form(left: dict[str, Range], legs: Sequence[_Leg]) -> Range:
    """Forms a spread with side A long and then short, and returns how many, in `QUOTIENT`."""
    formed = _NOTHING
    for direction in (1, -1):
        lows, highs = [], []
        for names, ratio, side in legs:
            low = high = 0
            for name in names:
                least, most = left[name]
                if side != direction:
                    least, most = -most, -least
                low += max(least, 0)
                high += max(most, 0)
            if high < ratio:
                break
            lows.append(low // ratio)
            highs.append(high // ratio)
        else:
            count = Range(min(lows), min(highs))
            formed = formed.plus(count)
            for names, ratio, side in legs:
                _draw(left, names, count.times(ratio), side * direction)
    return formed


def _draw(left: dict[str, Range], names: Sequence[str], wanted: Range, sign: int) -> None:
    """The least is left where the least was there and the most was wanted, and so for the most."""
    for name in names:
        low, high = left[name].times(sign)
        if high > 0:
            least = low if low <= 0 else max(low - wanted.high, 0)
            left[name] = Range(least, max(high - wanted.low, 0)).times(sign)
            wanted = Range(max(wanted.low - high, 0), max(wanted.high - max(low, 0), 0))
