"""The one spelling of a participant's code, of an account's name and of a list of names."""

import re
import unicodedata
from collections.abc import Sequence

HOUSE = "house"
_ACCOUNTS = {HOUSE: HOUSE, "自己": HOUSE, "customer": "customer", "委託": "customer"}
_DIGITS = re.compile("[0-9]{1,5}")
# Only widths and spaces are normalised: the whole of NFKC would read a footnote mark as a digit.
_WIDE = re.compile("[\xa0\u2000-\u200a\u202f\u3000\uff00-\uffef]+")


def usual_width(text: str) -> str:
    """Letters, digits and spaces in half width, and kana in full width."""
    return _WIDE.sub(lambda run: unicodedata.normalize("NFKC", run[0]), text)


def participant_code(text: str) -> str:
    """JPX's codes have five digits, and spreadsheets drop their leading zeros."""
    return text.zfill(5) if _DIGITS.fullmatch(text) else text


def account_name(text: str) -> str:
    """The accounts that trade records name have one spelling. Any other name is kept as it is."""
    firm, dash, kind = usual_width(text).rpartition("-")
    if kind.lower() in _ACCOUNTS and (not dash or _DIGITS.fullmatch(firm)):
        return f"{participant_code(firm)}{dash}{_ACCOUNTS[kind.lower()]}"
    return text


def some_of(names: Sequence[str], count: int | None = None, most: int | None = 20) -> str:
    """The first names, and how many more there are of `count`."""
    shown = names[:most]
    more = (len(names) if count is None else count) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")
