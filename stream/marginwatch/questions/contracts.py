"""Names, contracts and orders as a person types them."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from marginwatch.files.checks import Say
from marginwatch.files.positions import NOBODY, read_positions
from marginwatch.files.tables import cells
from marginwatch.margin.catalogue import Catalogue
from marginwatch.model.names import HOUSE
from marginwatch.monitor.documents import PositionRow
from marginwatch.questions.errors import QuestionError, Subject
from marginwatch.questions.orders import FORMS, Named, ReadOrder

Value = TypeVar("Value")


class Order(Struct, frozen=True, kw_only=True):
    """A trade that has not been made, as typed. Without a `price` it is at the latest one."""

    account: str = HOUSE
    side: Literal["buy", "sell"]
    quantity: int
    contract: str
    price: str | None = None


def participant_spellings(text: str) -> list[str]:
    """A producer's code is kept as it was sent, so the code as typed is tried first."""
    usual = _read_word(text, cells.participant, "participant", "the participant")
    return list(dict.fromkeys([text, usual]))


def account_spellings(text: str) -> list[str]:
    """The name as typed, and then the spelling that files give it."""
    return list(dict.fromkeys([text, _read_word(text, cells.account, "account", "the account")]))


def read_contract(text: str) -> Named:
    """From `NK225F 202609`, `NK225E 202609 PUT 38000` or an issue code.

    The terms may be followed by an issue code in brackets, as a contract is printed.
    """
    words, place = cells.tidy(text).split(), f"contract {text!r}"

    def read(word: str, parse: Callable[[str], Value]) -> Value:
        return _read_word(word, parse, "contract", place)

    if len(words) == 1:
        return Named(issue=read(words[0], cells.issue))
    issue = right = strike = None
    if words and words[-1].startswith("(") and words[-1].endswith(")"):
        issue = read(words.pop()[1:-1], cells.issue)
    if len(words) not in (2, 4):
        raise QuestionError("contract", text, f"{place} is neither a future nor an option. {FORMS}")
    if len(words) == 4:
        right, strike = read(words[2], cells.right), read(words[3], cells.number)
        if right is None:
            raise QuestionError("contract", text, f"{place} has a strike but no right. {FORMS}")
    products = [words[0], read(words[0], cells.product)]
    return Named(products, read(words[1], cells.period), right, strike, issue)


def parse_order(text: str, side: Literal["buy", "sell"], account: str) -> Order:
    """From `10 NK225F 202609`, or with a price `10 NK225F 202609 @ 38000`."""
    place = f"trade {text!r}"
    order, at, price = cells.tidy(text).partition("@")
    words = order.split(maxsplit=1)
    if len(words) < 2:
        message = f"{place} needs lots and a contract. Write it as 10 NK225F 202609."
        raise QuestionError("contract", text, message)
    return Order(
        account=account,
        side=side,
        quantity=_read_word(words[0], cells.quantity, "quantity", place),
        contract=words[1].strip(),
        price=price.strip() if at else None,
    )


def parse_orders(account: str, buy: Iterable[str], sell: Iterable[str]) -> list[Order]:
    buys = [parse_order(text, "buy", account) for text in buy]
    return buys + [parse_order(text, "sell", account) for text in sell]


def read_order(order: Order) -> ReadOrder:
    place = f"the order in {order.contract}"
    lots = _read_word(str(order.quantity), cells.quantity, "quantity", place)
    if lots <= 0:
        message = f"{place} is for {lots} lots. Give 1 or more, to buy or to sell."
        raise QuestionError("quantity", lots, message)
    if order.side not in ("buy", "sell"):
        raise QuestionError("quantity", order.side, f"{place} is neither to buy nor to sell.")
    return ReadOrder(
        account_spellings(order.account),
        read_contract(order.contract),
        lots if order.side == "buy" else -lots,
        None if order.price is None else _read_word(order.price, cells.number, "price", place),
    )


def read_trade_rows(
    path: Path, participant: str, account: str, catalogue: Catalogue, say: Say
) -> list[PositionRow]:
    """Trades in the form of a positions file. The owners given are for a file that names none."""
    rows = read_positions(path, catalogue, owner_optional=True, account=account, say=say).rows
    own = (NOBODY, *participant_spellings(participant))
    return [
        replace(row, participant=participant) if row.participant in own else row for row in rows
    ]


def _read_word(word: str, parse: Callable[[str], Value], subject: Subject, place: str) -> Value:
    try:
        return parse(cells.tidy(word))
    except cells.CellError as error:
        raise QuestionError(subject, word, f"{place}: {word!r} {error}") from None
