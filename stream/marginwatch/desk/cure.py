"""The smallest single trades that end a breach."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from msgspec import Struct

from marginwatch.desk.candidates import Candidate, candidates
from marginwatch.desk.trial import Limit, Trial, Watch, total_of, watches
from marginwatch.monitor.day import Day
from marginwatch.monitor.documents import PositionRow
from marginwatch.monitor.figures import Account
from marginwatch.monitor.outputs import LEVELS, Level
from marginwatch.span.numbers import Amount, money_text
from marginwatch.span.ray import Budget, Search

_WARNING, _BREACH = LEVELS.index("warning"), LEVELS.index("breach")
_SHOWN = 5
#: Trades of one kind are of the same size to a desk if they are within this many percent.
_ALIKE_PERCENT = 25
_STEPS_PER_BREACH = 10_000
_STEPS_PER_CONTRACT = 400


class CureTrade(Struct, frozen=True):
    """`trade` is at the latest price, and no fewer lots of its contract end the breach.

    `after` and `level` are those of the figure in breach. `closes` is true if it only reduces a
    position. `breaches` are other limits that it would newly pass.
    """

    trade: PositionRow
    closes: bool
    front_month: bool
    notional: Amount
    after: Amount
    level: Level
    breaches: list[Limit]


class Cure(Struct, frozen=True):
    """A breach ends when `figure`, the requirement or the exposure, is at or below `target`.

    - `found`: `trades` end it. Unless `exhaustive`, a smaller one may have been missed.
    - `none`: no single future or closing trade does.
    - `undecided`: the search stopped before it found one or ruled all out.
    - `incomplete`: the figure leaves something out, so no trade can lower its level.
    """

    breach: Limit
    level: Level
    figure: Amount
    target: Amount
    outcome: Literal["found", "none", "undecided", "incomplete"]
    exhaustive: bool
    trades: list[CureTrade]


class _Found(NamedTuple):
    trial: Trial
    candidate: Candidate
    lots: int

    @property
    def notional(self) -> int:
        return self.lots * self.candidate.notional


def cures(day: Day, participant: str) -> list[Cure]:
    """One for each limit or collateral in breach, the total's last. The day is left as it was."""
    total = total_of(day, participant)
    trials: dict[Account, Trial] = {}
    answers = []
    for watch in watches(*total.figures()):
        if watch.gauge.level >= _BREACH:
            figure = watch.figure
            accounts = [figure] if isinstance(figure, Account) else list(total.accounts.values())
            trials |= {each: Trial(each) for each in accounts if each not in trials}
            answers.append(_cure(day, watch, [trials[each] for each in accounts]))
    return answers


def _cure(day: Day, watch: Watch, trials: list[Trial]) -> Cure:
    target = watch.gauge.ceiling(_WARNING)
    assert target is not None
    trades: list[CureTrade] = []
    outcome: Literal["found", "none", "undecided", "incomplete"] = "incomplete"
    exhaustive = True
    if watch.figure.complete:
        found, exhaustive = _search(day, watch, target, trials)
        trades = [_describe(watch, each) for each in _shortlist(found)]
        outcome = "found" if trades else "none" if exhaustive else "undecided"
    return Cure(
        breach=watch.limit,
        level=LEVELS[watch.gauge.level],
        figure=money_text(watch.value),
        target=money_text(target),
        outcome=outcome,
        exhaustive=exhaustive,
        trades=trades,
    )


def _search(day: Day, watch: Watch, target: int, trials: list[Trial]) -> tuple[list[_Found], bool]:
    """The fewest lots of each contract that could make the list, and whether none was missed."""
    found, exhaustive = [], True
    smallest: dict[tuple[object, ...], int] = {}
    steps = _STEPS_PER_BREACH
    queue = [
        (trial, candidate)
        for trial in trials
        if _matters(watch, trial.account, target)
        for candidate in candidates(trial.account, day.business_date)
    ]
    # The likeliest go first: they narrow the search of the rest, and are done if steps run out.
    queue.sort(key=lambda each: (not each[1].front_month, -each[1].reach))
    for trial, candidate in queue:
        most = candidate.most
        for front_month in {True, candidate.front_month}:
            if (known := smallest.get((candidate.kind, front_month))) and candidate.notional:
                most = min(most, _alike(known) // candidate.notional)
        budget = Budget(allowed := min(steps, _STEPS_PER_CONTRACT))
        search = _fewest_lots(trial, candidate, watch, target, most, budget)
        steps -= allowed - budget.steps
        if search.found:
            found.append(cure := _Found(trial, candidate, search.cleared + 1))
            key = candidate.kind, candidate.front_month
            smallest[key] = min(cure.notional, smallest.get(key, cure.notional))
        elif search.cleared < most:
            exhaustive = False
    return found, exhaustive


def _fewest_lots(
    trial: Trial, candidate: Candidate, watch: Watch, target: int, most: int, budget: Budget
) -> Search:
    ray = trial.ray(candidate.series, candidate.side)
    return ray.search(lambda bounds: trial.values(watch, bounds).low <= target, most, budget)


def _matters(watch: Watch, account: Account, target: int) -> bool:
    """False if the other accounts alone keep the figure above the target."""
    if watch.gauge.kind == "limit":
        return watch.value - account.requirement <= target
    return watch.figure is account or account.is_house or watch.value - account.share <= target


def _alike(notional: int) -> int:
    return notional * (100 + _ALIKE_PERCENT) // 100


def _shortlist(found: list[_Found]) -> list[_Found]:
    kinds = defaultdict(list)
    for each in found:
        kinds[each.candidate.kind].append(each)
    chosen = [each for rivals in kinds.values() for each in _best_of_kind(rivals)]
    return sorted(chosen, key=lambda each: (not each.candidate.front_month, each.notional))[:_SHOWN]


def _best_of_kind(rivals: list[_Found]) -> Iterator[_Found]:
    """The best in a front month, and the best in a later one if that is clearly smaller."""
    front = [each for each in rivals if each.candidate.front_month]
    later = [
        each
        for each in rivals
        if not each.candidate.front_month
        and all(_alike(each.notional) < other.notional for other in front)
    ]
    for group in filter(None, (front, later)):
        # Minis always fit a little closer. Among equals, a desk wants the fewest lots.
        size = _alike(min(each.notional for each in group))
        equals = (each for each in group if each.notional <= size)
        yield min(equals, key=lambda each: (each.lots, each.candidate.series.period, each.notional))


def _describe(watch: Watch, found: _Found) -> CureTrade:
    trial, candidate, lots = found
    account, series = trial.account, candidate.series
    bounds = trial.ray(series, candidate.side).exactly(lots)
    after = trial.values(watch, bounds).low
    return CureTrade(
        trade=PositionRow(
            participant=account.participant,
            account=account.name,
            quantity=candidate.side * lots,
            price=account.basis.price(series),
            **series.contract.normal()._asdict(),
        ),
        closes=lots <= candidate.closable,
        front_month=candidate.front_month,
        notional=money_text(found.notional),
        after=money_text(after),
        level=LEVELS[watch.gauge.level_at(after)],
        breaches=[
            other.limit
            for other in watches(account, account.total)
            if other.gauge.level < _BREACH and trial.values(other, bounds).low > other.amount
        ],
    )
