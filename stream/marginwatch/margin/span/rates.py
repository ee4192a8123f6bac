"""A parameter set as scaled integers, worked out for each commodity and series on first use.

Each commodity's scales are the coarsest that hold its own numbers exactly, so that the running
sums of a real book fit machine words.
"""

import re
from collections.abc import Iterable
from typing import Final, NamedTuple, cast

from librt.vecs import vec
from mypy_extensions import i64

from marginwatch.margin.catalogue import Catalogue
from marginwatch.margin.protocol import Rules
from marginwatch.margin.span.parameters import Commodity, IntraSpread, Series, Tier
from marginwatch.model.instruments import Instrument
from marginwatch.model.numbers import INPUT, MONEY, to_scaled
from marginwatch.model.words import WORD, Factor

#: One spread, and one yen of weighted price risk: both are quotients cut at 12 decimals.
QUOTIENT: Final[int] = 10**12
#: One delta. Spreads times a ratio is a whole number of these.
DELTA: Final = QUOTIENT * INPUT
CENT: Final = QUOTIENT // 100
#: Takes spreads × ratio × weighted price risk × credit rate to `MONEY`.
CREDIT_SCALE: Final = DELTA * QUOTIENT * INPUT // MONEY

_DECIMALS: Final = re.compile(r"\.([0-9]*[1-9])")


class CreditLeg(NamedTuple):
    commodity: str
    is_side_a: bool
    ratio: int
    credit_rate: int


class CommodityRates:
    """What one combined commodity charges."""

    def __init__(self, commodity: Commodity, series: list[Series], rules: Rules) -> None:
        self.commodity = commodity
        self.floored_alone = commodity.limit_option_value or rules.floor == "commodity"
        self.rounds_price_risk = rules.rounding == "unit"
        self.step = step = _step(rules)

        self.lane_places = _places(each.risk_array for each in series)
        self.money_per_lane: int = MONEY // 10**self.lane_places
        self.loss_in_steps = Factor(self.money_per_lane, step)
        self.half_loss_in_steps = Factor(self.money_per_lane, 2 * step)

        places = _places({each.delta for each in series})
        one_delta: int = 10 ** (places + _places({each.delta_scaling for each in series}))
        self.delta_unit = DELTA // one_delta
        #: Takes steps per unit of delta to cents, or if that is not rounded, to `QUOTIENT`.
        self.price_risk_scale = (
            one_delta * step * (100 if self.rounds_price_risk else QUOTIENT) // MONEY
        )
        self.uses_scan_range = commodity.price_risk_method == "scan_range"
        self.is_capped = commodity.price_risk_method == "capped"

        self.spreads = sorted(commodity.intra_spreads, key=lambda spread: spread.priority)
        self.delivery = [
            (due.month, to_scaled(due.spread_rate), to_scaled(due.outright_rate))
            for due in commodity.delivery_months
        ]
        #: Set if all that happens between months is one 1:1 spread inside one tier, as at JSCC.
        #: Deltas must be coarse enough that the number of spreads needs no cutting.
        self.calendar = (
            None if self.delivery or one_delta > QUOTIENT else _only_calendar(self.spreads)
        )
        self.is_calendar = self.calendar is not None
        self.calendar_rate = to_scaled(self.spreads[0].rate) if self.calendar else 0
        self.calendar_charge = Factor(self.calendar_rate * INPUT, one_delta * step)
        self.minimum_rates = [to_scaled(tier.rate) for tier in commodity.minimum_tiers]
        self.minimum_is_gross = commodity.minimum_method == "gross"
        self.scan_range = to_scaled(commodity.scan_range or "0") * (QUOTIENT // INPUT)


class LotRisk:
    """What one long contract adds to the running sums of its combined commodity."""

    def __init__(self, series: Series, rates: CommodityRates) -> None:
        commodity = rates.commodity
        self.series = series
        self.rates = rates
        self.is_put = series.right == "PUT"
        self.month = series.delta_month
        self.losses = _lanes(series.risk_array, rates.lane_places)
        self.largest_loss: int = max(map(abs, self.losses))
        self.words = vec[i64](self.losses if self.largest_loss < WORD else [])
        self.scan_tier = _tier_of(self.month, commodity.scan_tiers)
        self.scaling = to_scaled(series.delta_scaling)
        self.delta = to_scaled(series.delta) * self.scaling * (DELTA // MONEY) // rates.delta_unit
        self.in_calendar = rates.calendar is not None and rates.calendar.covers(self.month)
        tier = _tier_of(self.month, commodity.minimum_tiers)
        counted = series.right is not None and tier < len(commodity.minimum_tiers)
        self.minimum_tier = tier if counted else -1
        self.has_option_value = series.has_option_value
        value = to_scaled(series.price) * to_scaled(series.multiplier)
        self.option_value = value if series.has_option_value else 0


class Rates:
    """One parameter set under one set of rules."""

    def __init__(self, catalogue: Catalogue, rules: Rules) -> None:
        self.catalogue = catalogue
        self.rules = rules
        self.step = _step(rules)
        self.credit_scale = CREDIT_SCALE * self.step
        self.inter_spreads = [
            [
                CreditLeg(
                    leg.commodity,
                    leg.side == "A",
                    to_scaled(leg.ratio),
                    to_scaled(leg.credit_rate or spread.credit_rate),
                )
                for leg in spread.legs
            ]
            for spread in catalogue.inter_spreads
        ]
        self._rates: dict[str, CommodityRates] = {}
        self._lots: dict[Instrument, LotRisk] = {}

    def lot(self, series: Instrument) -> LotRisk:
        lot = self._lots.get(series)
        if lot is None:
            assert isinstance(series, Series)
            code = series.commodity
            if code not in self._rates:
                commodity = self.catalogue.commodities[code]
                listed = cast(list[Series], self.catalogue.series_of[code])
                self._rates[code] = CommodityRates(commodity, listed, self.rules)
            lot = self._lots[series] = LotRisk(series, self._rates[code])
        return lot


def _step(rules: Rules) -> int:
    """What amounts are rounded to, in `MONEY`."""
    return MONEY if rules.rounding == "unit" else MONEY // 1_000_000


def _places(texts: Iterable[str]) -> int:
    """The most decimals that any of the numbers in them needs."""
    return max(map(len, _DECIMALS.findall(" ".join(texts))), default=0)


def _lanes(risk_array: str, places: int) -> list[int]:
    losses = (loss.rstrip("0") if "." in loss else loss for loss in risk_array.split())
    return [to_scaled(loss, places) for loss in losses]


def _tier_of(month: str, tiers: tuple[Tier, ...]) -> int:
    """The first tier that covers a month, or one past the last."""
    return next((index for index, tier in enumerate(tiers) if tier.covers(month)), len(tiers))


def _only_calendar(spreads: list[IntraSpread]) -> Tier | None:
    if len(spreads) != 1 or len(legs := spreads[0].legs) != 2:
        return None
    plain = all(leg.month is None and to_scaled(leg.ratio) == INPUT for leg in legs)
    return legs[0].tier if plain and legs[0].tier == legs[1].tier else None
