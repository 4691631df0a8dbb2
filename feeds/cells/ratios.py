"""Ratios of shares as people write them: 2:1, 2-for-1, 1/10 or 0.1."""

import re
from decimal import Decimal
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

_NUMBER = r"(?![1-9]\d{0,2},\d{3}(?!\d))(\d{1,9}(?:[.,]\d{1,20})?)"  # 1,000 can be read in two ways.
_RATIO = re.compile(rf"{_NUMBER}(?:[- ]*(:|/|for|voor|pour|into|to)[- ]*{_NUMBER})?", re.ASCII)
_ROUNDED = 4  # Decimals, from which on 0.3333 stands for a third.


class Notation(Enum):
    WORDS = auto()  # It says which are the new shares.
    COLON = auto()
    SLASH = auto()
    NUMBER = auto()


class Ratio(NamedTuple):
    """As if the new shares came first."""

    new: Decimal
    held: Decimal
    notation: Notation

    def turned(self) -> "Ratio":
        return Ratio(self.held, self.new, self.notation)


def _whole_shares(number: Decimal) -> tuple[Decimal, Decimal]:
    exact, decimals = Fraction(number), -int(number.normalize().as_tuple().exponent)
    near = exact.limit_denominator(100)
    if decimals < _ROUNDED or not near or abs(near - exact) > Fraction(1, 10 ** min(decimals, 7)):
        near = exact
    return Decimal(near.numerator), Decimal(near.denominator)


def ratio(cell: str) -> Ratio | None:
    if not (found := _RATIO.fullmatch(cell.lower())):
        return None
    first, second = (Decimal((text or "1").replace(",", ".")) for text in (found[1], found[3]))
    if not first or not second:
        return None
    match found[2]:
        case None:
            return Ratio(*_whole_shares(first), Notation.NUMBER)
        case ":" | "to":
            return Ratio(first, second, Notation.COLON)
        case "/":
            return Ratio(first, second, Notation.SLASH)
        case "into":
            return Ratio(second, first, Notation.WORDS)
    return Ratio(first, second, Notation.WORDS)
