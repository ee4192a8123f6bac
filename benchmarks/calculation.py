"""The cost of one update: against marginism, and as positions and accounts grow."""

from decimal import Decimal
from random import Random
from time import perf_counter

import marginism
import orjson
from msgspec.structs import replace

from benchmarks.report import Row, ratios
from marginwatch.files.parameters import read_parameters
from marginwatch.monitor.intake import decode
from marginwatch.monitor.step import rare_collections
from marginwatch.span.numbers import money_decimal
from marginwatch.span.parameters import Commodity, IntraLeg, IntraSpread, MinimumTier, Rules
from marginwatch.span.portfolio import Portfolio
from marginwatch.span.tariff import Tariff
from tests.support.span_xml import span_xml
from tests.support.steps import Steps, limit, position, trade_event

TRADES = 40_000


def measure(rig):
    parameters = rig.day().inputs.catalogue.parameters
    (path := rig.folder / "nikkei.spn").write_bytes(span_xml(_as_marginism_knows(parameters)))
    ours, theirs = read_parameters(path), marginism.SpanCalculator.from_file(str(path))
    for size, target in (20, 10), (1000, 300):
        samples = [_against_marginism(ours, theirs, size, Random(seed)) for seed in rig.rounds]
        label = f"One update against marginism, {size:,} positions"
        yield Row(label, samples, "×", target)

    def cost(positions, accounts):
        return [
            _cost_of_a_trade(parameters, positions, accounts, Random(seed)) for seed in rig.rounds
        ]

    yield Row("The step, 50 positions", few := cost(50, 1), "µs a trade")
    yield Row("A trade at 5,000 positions against 50", ratios(cost(5000, 1), few), "×", at_most=1.3)
    many = ratios(cost(10, 1000), cost(10, 2))
    yield Row("A trade at 1,000 accounts against 2", many, "×", at_most=1.3)


def _as_marginism_knows(parameters):
    """The Nikkei group in NSE's manner: one product code, and spreads between named months."""
    listed = [each for each in parameters.series if each.product in ("NK225F", "NK225E")]
    months = sorted({each.period for each in listed if each.right})[:3]
    series = tuple(
        replace(each, product="NK225", period=f"{each.period}10", month=None, issue=None)
        for each in listed
        if each.period in months
    )
    pairs = [(0, 1), (0, 2), (1, 2)]
    spreads = tuple(
        IntraSpread(
            priority=priority,
            rate="330000",
            legs=tuple(
                IntraLeg(side=s, month=f"{months[m]}10") for s, m in zip("AB", pair, strict=True)
            ),
        )
        for priority, pair in enumerate(pairs, start=1)
    )
    nikkei = Commodity(code="NK225", intra_spreads=spreads, minimum_tiers=(MinimumTier(rate="0"),))
    return replace(parameters, commodities=(nikkei,), inter_spreads=(), series=series[:1500])


def _against_marginism(catalogue, calculator, size, random):
    listed = random.sample(catalogue.parameters.series, size)
    portfolio = Portfolio(Tariff(catalogue, Rules("none", "commodity")))
    lines, book = [portfolio.line(series) for series in listed], []
    for series, line in zip(listed, lines, strict=True):
        portfolio.add(line, lots := random.randint(-60, 20))
        kind = {None: "FUT", "PUT": "PE", "CALL": "CE"}[series.right]
        book.append(
            marginism.Position("NK225", kind, lots, series.period, float(series.strike or 0))
        )
    trades = [
        (random.randrange(size), random.choice([-3, -1, 1, 3])) for _ in range(TRADES // size * 2)
    ]

    began = perf_counter()
    for index, lots in trades:
        book[index].quantity += lots
        result = calculator.calculate(book)
    theirs = perf_counter() - began

    # An odd number of passes, every second one undoing the last, ends where marginism did.
    passes = [(lines[i], lots * (-1) ** n) for n in range(size // 2 + 1) for i, lots in trades]
    began = perf_counter()
    for line, lots in passes:
        portfolio.add(line, lots)
        requirement = portfolio.requirement
    ours = (perf_counter() - began) * len(trades) / len(passes)
    assert requirement > 0 and not result.unmatched
    assert abs(money_decimal(requirement) - Decimal(result.span_margin)) < 1
    return theirs / ours


def _cost_of_a_trade(parameters, positions, accounts, random):
    """The whole step, from bytes, with limits on every account and on the total."""
    nikkei = [each.contract for each in parameters.series if each.commodity == "NK225"]
    held, names = random.sample(nikkei, positions), [f"a{n}" for n in range(accounts)]
    steps = Steps()
    steps.open(
        parameters,
        [position(each, random.randint(-50, 50), account=name) for each in held for name in names],
        [limit(10**15, account=name, collateral=10**15) for name in (None, *names)],
    )
    events = (
        trade_event(
            random.choice(held), random.choice([-2, 2]), number, account=random.choice(names)
        )
        for number in range(2 * TRADES)
    )
    values, monitor = [orjson.dumps(event) for event in events], steps.monitor
    with rare_collections():
        for offset, value in enumerate(values):
            # The first half warms the caches, as the start of a day does.
            if offset == TRADES:
                began = perf_counter()
            monitor.apply(offset, decode(value))
        seconds = perf_counter() - began
    assert monitor.progress().trades.applied == len(values)
    return seconds / TRADES * 1e6
