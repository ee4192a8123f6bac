"""What a day is opened with, who does it, and the checks that span several files."""

import getpass
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from marginwatch.errors import InputError
from marginwatch.files.checks import Say
from marginwatch.files.limits import read_limits
from marginwatch.files.parameters import read_parameters
from marginwatch.files.positions import read_positions
from marginwatch.files.quotes import read_quotes
from marginwatch.files.trades.file import TradeFile
from marginwatch.margin.catalogue import Catalogue
from marginwatch.margin.protocol import Rules
from marginwatch.model.business_days import next_business_day, previous_business_day
from marginwatch.model.names import some_of
from marginwatch.model.times import CLOSE, JST, LONGEST_DAY, time_text
from marginwatch.monitor.documents import EVERYONE, Document, Limits, Positions, canonical
from marginwatch.monitor.events import EDITION, DayOpened, Observation, Reference
from marginwatch.monitor.intake import short_id
from marginwatch.monitor.outputs import key_of
from marginwatch.pricing.surface import SETTLEMENT


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


@dataclass(frozen=True)
class Signature:
    """Who gives a command, and why. The author is as stated, not authenticated."""

    author: str = field(default_factory=_user)
    reason: str = ""

    def __post_init__(self) -> None:
        if not 0 < len(self.author) <= 100 or len(self.reason) > 1000:
            raise InputError("give an author of 1 to 100 characters, and a text of up to 1,000.")

    def stamp(self, command_id: str, time: str | None = None) -> dict[str, Any]:
        """The fields that every command has."""
        time = time or time_text(datetime.now(UTC).replace(microsecond=0))
        return {"version": 1, "id": command_id, "time": time, "edition": EDITION, **vars(self)}


@dataclass(frozen=True)
class DayInputs:
    business_date: date
    catalogue: Catalogue
    positions: Positions
    limits: Limits
    rules: Rules

    @property
    def documents(self) -> tuple[Document, Document, Document]:
        return self.catalogue.parameters, self.positions, self.limits

    def id(self) -> str:
        """The same for the same content, whoever opens it and when."""
        hashes = (canonical(document)[0] for document in self.documents)
        return short_id(self.business_date, self.rules.rounding, self.rules.floor, *hashes)

    def event(self, number: int, references: list[Reference], stamp: dict[str, Any]) -> DayOpened:
        parameters, positions, limits = references
        return DayOpened(
            **stamp,
            number=number,
            business_date=self.business_date,
            rules=self.rules,
            parameters=parameters,
            positions=positions,
            limits=limits,
            previous_date=previous_business_day(self.business_date),
        )

    def point_out_old_prices(self, say: Say) -> None:
        """The opening set's prices stand for the previous settlement, from which variation runs."""
        dated = self.catalogue.parameters.business_date
        previous = previous_business_day(self.business_date)
        if abs(self.business_date - dated) > LONGEST_DAY:
            say(
                f"The parameters are of {dated}, far from the business date {self.business_date}. "
                "Check that they are the right file."
            )
        elif dated < previous:
            say(
                f"The parameters' prices are of {dated}, not of the previous business day, "
                f"{previous}. Moves between the two will be charged again as variation. To "
                f"correct that, bring in the set of {previous} with `marginwatch set parameters` "
                "or --parameters-at."
            )
        elif dated > previous:
            say(
                f"The parameters' prices are of {dated}, not of the previous business day, "
                f"{previous}. Variation will leave out the move between the two. To include it, "
                f"open the day on the set of {previous}, and bring this one in with "
                "`marginwatch set parameters` or --parameters-at."
            )


def read_day(
    business_date: date,
    parameters: Path | Catalogue,
    positions: Path | None,
    limits: Path | None,
    rules: Rules,
    period_map: Path | None = None,
    *,
    say: Say,
) -> DayInputs:
    catalogue = (
        read_parameters_for(parameters, None, period_map, say)
        if isinstance(parameters, Path)
        else parameters
    )
    day = DayInputs(
        business_date,
        catalogue,
        read_positions(positions, catalogue, say=say) if positions else Positions(),
        read_limits(limits, say=say) if limits else Limits(),
        rules,
    )
    day.point_out_old_prices(say)
    return day


def read_parameters_for(
    path: Path, business_date: date | None, period_map: Path | None, say: Say
) -> Catalogue:
    """Reads a parameter file, and says what a user should know of it."""
    catalogue = read_parameters(path, period_map)
    parameters = catalogue.parameters
    if business_date and abs(business_date - parameters.business_date) > LONGEST_DAY:
        say(
            f"{path} holds parameters of {parameters.business_date}, far from the business date "
            f"{business_date}. Check that it is the right file."
        )
    if parameters.estimated:
        say(f"{path.name} is an estimated parameter set, not a clearing house's.")
    for left_out in parameters.unsupported[:10]:
        say(f"{path.name}: {left_out} ({some_of(left_out.commodities, most=8) or 'everywhere'}).")
    if len(parameters.unsupported) > 10:
        say(f"{path.name}: `marginwatch parameters show` lists more features that are left out.")
    return catalogue


def read_quotes_for(
    path: Path, business_date: date, catalogue: Catalogue | None, say: Say
) -> list[Observation]:
    return quotes_of_day(path, read_quotes(path, catalogue, say=say), business_date, say)


def quotes_of_day(
    source: object, quotes: list[Observation], business_date: date, say: Say
) -> list[Observation]:
    """Of sorted quotes, those between the previous day's settlement and this day's close."""
    after = time_text(datetime.combine(previous_business_day(business_date), SETTLEMENT, JST))
    until = time_text(datetime.combine(business_date, CLOSE, JST))
    kept = [each for each in quotes if after < each.time <= until]
    hours = f"business day {business_date}, which runs from {after} to {until}"
    if quotes and not kept:
        raise InputError(
            f"{source} has quotes from {quotes[0].time} to {quotes[-1].time}, and none of {hours}. "
            "Check that it is the right file."
        )
    if len(kept) < len(quotes):
        say(f"{source}: left out {len(quotes) - len(kept):,} quotes that are not of {hours}.")
    return kept


def business_date_of(
    trades: TradeFile, given: date | None, say: Say, catalogue: Catalogue | None = None
) -> date:
    if given is None:
        if catalogue is not None and not len(trades):
            following = next_business_day(catalogue.parameters.business_date)
            say(f"Business date {following}, the day after that of the parameters.")
            return following
        if trades.business_date is None:
            raise InputError(
                f"{trades.path} has no day-session trade to take the business date from. "
                "Give it with --date."
            )
        say(f"Business date {trades.business_date}, from the file's last trades.")
        return trades.business_date
    if trades.last_time is not None:
        last = date.fromisoformat(trades.last_time[:10])
        if not given - LONGEST_DAY <= (trades.business_date or last) <= given:
            raise InputError(
                f"{trades.path} has trades up to {last}, which cannot belong to business date "
                f"{given}. Correct --date, or check that it is the right file."
            )
        if trades.business_date not in (None, given):
            say(f"{trades.path.name}: the day session of {trades.business_date} counts as {given}.")
    return given


def point_out_strangers(limits: Limits, keys: Collection[str], say: Say) -> None:
    """`keys` are those of the figures that a day has. A row for no figure limits nothing."""
    named = (row for row in limits.rows if EVERYONE not in (row.participant, row.account))
    rows = (key_of(row.participant, row.account) for row in named)
    if strangers := [key for key in rows if key not in keys]:
        say(
            f"The limits name {some_of(strangers, most=10)}, with no position or trade so "
            "far. Check for a typing error."
        )
