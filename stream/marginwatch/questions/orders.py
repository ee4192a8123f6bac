"""Orders that have been read from their text, and what their names mean in a day."""

from collections.abc import Container, Sequence

from msgspec import Struct

from marginwatch.margin.catalogue import Catalogue
from marginwatch.model.contracts import Contract, Issue, Right
from marginwatch.model.instruments import Instrument
from marginwatch.model.names import some_of
from marginwatch.model.numbers import Number
from marginwatch.monitor.documents import PositionRow
from marginwatch.monitor.valuation import find_series
from marginwatch.questions.errors import QuestionError

FORMS = "Write NK225F 202609, NK225E 202609 PUT 38000, or an issue code."


class Named(Struct, frozen=True):
    """A contract, with the spellings of its product. With none, it is named by `issue` alone."""

    products: list[str] = []
    period: str = ""
    right: Right | None = None
    strike: Number | None = None
    issue: Issue | None = None

    def among(self, catalogue: Catalogue) -> Contract:
        if self.products:
            product = spelling_in(self.products, catalogue.products)
            return Contract(product, self.period, self.right, self.strike, self.issue)
        if self.issue not in catalogue.by_issue:
            message = f"contract {self.issue!r}: the parameters list no such issue code. {FORMS}"
            raise QuestionError("contract", self.issue, message)
        return catalogue.by_issue[self.issue].contract.normal()


class ReadOrder(Struct, frozen=True):
    """`accounts` are the spellings of one name, and `quantity` is below zero for a sale."""

    accounts: list[str]
    contract: Named
    quantity: int
    price: Number | None

    def row(self, participant: str, catalogue: Catalogue, accounts: Container[str]) -> PositionRow:
        """`accounts` are those that the participant has."""
        return PositionRow(
            participant=participant,
            account=spelling_in(self.accounts, accounts),
            quantity=self.quantity,
            price=self.price,
            **self.contract.among(catalogue)._asdict(),
        )


def spelling_in(spellings: Sequence[str], known: Container[str]) -> str:
    """The first that is known, or else the last, which is the usual one."""
    return next((each for each in spellings if each in known), spellings[-1])


def listed_series(contract: Contract, catalogue: Catalogue, currency: str) -> Instrument:
    """Refuses a contract that cannot be margined, since an answer would leave it out."""
    series, reason = find_series(catalogue, currency, contract)
    if series is None:
        message = f"{contract} cannot be margined. {reason}{_hint(contract, catalogue)}"
        raise QuestionError("contract", contract, message)
    return series


def _hint(contract: Contract, catalogue: Catalogue) -> str:
    if contract.product not in catalogue.products:
        return f" The products are {some_of(sorted(catalogue.products))}."
    listed = (each for each in catalogue.parameters.series if each.product == contract.product)
    periods = {each.contract.normal().period for each in listed}
    if contract.period not in periods:
        return f" The periods of {contract.product} are {some_of(sorted(periods))}."
    return " Check its right, strike and issue code."
