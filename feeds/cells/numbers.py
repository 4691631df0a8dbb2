"""Numbers as people write them. The decimal mark is decided for a whole column."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

MARKS = {".": "point", ",": "comma"}
NULLS = frozenset(
    {"", "-", "--", "–", "—", ".", "null", "none", "nan", "nat", "na", "n/a", "n.a.", "#n/a", "<na>", "\\n"}
    | {"#n/b", "#nv", "n.v.t.", "nvt", "n/d", "nd", "k.a.", "#n/a n/a", "#n/a field not applicable"}
)
_POWERS = {"k": 3, "m": 6, "mln": 6, "mio": 6, "b": 9, "bn": 9, "mld": 9, "mrd": 9, "md": 9}
_MONEY = "[€$£]|EUR|USD|GBP|CHF"
SIGN = re.compile(_MONEY)
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-", "–": "-"})


class Stored(str):
    """A number from a typed cell, written out with a decimal point. It is never ambiguous."""

    __slots__ = ()

    # It must not stand in for text that is spelled the same, in a set or as a key.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stored) and str.__eq__(self, other)

    def __hash__(self) -> int:
        return str.__hash__(self)


class Figure(NamedTuple):
    value: Decimal
    unit: str = ""  # "%", a currency's sign, or a multiple such as "m", which `value` already includes.


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    return re.compile(
        rf"(?P<sign>[-+]?) ?(?P<before>{_MONEY})? ?(?P<late_sign>-?)"
        rf"(?P<whole>\d{{0,60}}|[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}}){{0,9}})"
        rf"(?:[{mark}](?P<part>\d{{1,60}}))?(?:[eE](?P<power>[-+]?\d{{1,3}}))?"
        rf" ?(?P<after>%|{_MONEY}|(?i:{'|'.join(_POWERS)}))?",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_GROUPED = re.compile(r"\d[.,]\d{3}[.,]\d")


def is_null(cell: str) -> bool:
    return (len(cell) < 7 or cell[0] == "#") and cell.lower() in NULLS


def figure(cell: str, mark: str) -> Figure | None:
    text = cell.translate(_SPACES)
    if text.endswith((")", "-")):  # An accountant's negative: (0.403) or 0.403-.
        text = f"-{text[:-1].removeprefix('(')}" if text.startswith("(") == text.endswith(")") else ""
    found = _PATTERNS["." if isinstance(cell, Stored) else mark].fullmatch(text)
    if not found or not (found["whole"] or found["part"]):
        return None
    if (found["before"] and found["after"]) or (found["sign"] and found["late_sign"]):
        return None
    unit = found["before"] or found["after"] or ""
    power = int(found["power"] or 0) + _POWERS.get(unit.lower(), 0)
    whole = found["whole"].replace(found["group"], "") if found["group"] else found["whole"]
    value = Decimal(f"{found['sign'] or found['late_sign']}{whole or 0}.{found['part'] or ''}")
    return Figure(shifted(value, power) if value else value.copy_abs(), unit)


def is_figure(cell: str) -> bool:
    """With either decimal mark."""
    return any(figure(cell, mark) for mark in MARKS)


def shifted(value: Decimal, power: int) -> Decimal:
    """Times a power of ten: exact in any context, and with no exponent left on a whole number."""
    return Decimal(f"{Decimal(f'{value:f}E{power}'):f}") if power else value


def is_multiple(unit: str) -> bool:
    return unit.lower() in _POWERS


class Marks:
    """What some cells say about the decimal mark, with a cell as the witness of each finding."""

    def __init__(self, cells: Iterable[str] = ()) -> None:
        self.only: dict[str, str] = {}  # A cell that can be read with this mark alone.
        self.open: dict[str, str] = {}  # A cell like 1.234, by the mark in it.
        self.grouped = False  # Some cell surely separates thousands with a point or comma.
        self.words = False
        for cell in cells:
            self.add(cell)

    def add(self, cell: str) -> None:
        if isinstance(cell, Stored) or cell.isdigit() or is_null(cell):
            return
        point, comma = figure(cell, "."), figure(cell, ",")
        if point and comma:
            if point != comma:
                self.open.setdefault("." if "." in cell else ",", cell)
        elif point or comma:
            self.only.setdefault("." if point else ",", cell)
            self.grouped = self.grouped or bool(_GROUPED.search(cell))
        else:
            self.words = True


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def ambiguous(column: str, cell: str) -> str:
    readings = [f"{found.value} (--decimal '{mark}')" for mark in MARKS if (found := figure(cell, mark))]
    ways = " or ".join(readings)
    return f"{column} {cell!r} can be {ways}, and the file does not settle it. Give one of them."


def mixed(column: str, cell: str, mark: str, witness: str, line: int) -> str:
    return (
        f"{column} {cell!r} does not have the decimal {MARKS[mark]} of {witness!r} on line {line}. "
        "Write the whole column in one way."
    )
