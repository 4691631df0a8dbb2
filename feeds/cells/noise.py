"""Removes the false digits of prices kept as 32-bit floats: 43.57500076293945 was 43.575."""

import struct
from collections.abc import Iterable
from decimal import Decimal

_SUSPECT = 8  # Digits. A 32-bit float holds seven.
_CERTAIN = 14  # So many digits match a 32-bit float by chance less than once in a million.
_ENOUGH = 6  # Digits of noise in a column, before it counts as evidence.
_FLOAT = struct.Struct("f")


def _digits(value: Decimal) -> int:
    return len("".join(map(str, value.as_tuple().digits)).rstrip("0"))


def _narrow(number: float) -> float:
    narrowed: float = _FLOAT.unpack(_FLOAT.pack(number))[0]
    return narrowed


def _meant(value: Decimal, digits: int) -> Decimal | None:
    """The shortest decimal whose 32-bit float prints as `value`; None if no such float does."""
    narrow = _narrow(float(value))
    if narrow != float(value) and abs(narrow - float(value)) > 0.51 * 10.0 ** (value.adjusted() - digits + 1):
        return None
    shorter = (f"{narrow:.{count}g}" for count in range(6, min(digits, 10)))
    return next((Decimal(text) for text in shorter if _narrow(float(text)) == narrow), value)


def _double_meant(value: Decimal) -> Decimal | None:
    """Arithmetic on 64-bit floats leaves its noise in the last two digits: 41.544999999999995."""
    number = float(value)
    rounded = Decimal(f"{number:.15g}")
    printed = value in (Decimal(repr(number)), Decimal(f"{number:.17g}"))
    return rounded if printed and _digits(rounded) <= 10 else None


class Noise:
    """Gathers the evidence that a column's long decimals are rounding errors of binary floats."""

    def __init__(self) -> None:
        self.meant: dict[Decimal, Decimal] = {}  # What each value that may be noise would stand for.
        self.certain: dict[Decimal, Decimal] = {}
        self.evidence = 0
        self.genuine = False  # Some value has more digits than a 32-bit float could.

    @property
    def harmless_length(self) -> int:
        """A cell of so many characters can no longer change the outcome."""
        return _CERTAIN - 1 if self.genuine else _SUSPECT

    def add(self, values: Iterable[Decimal]) -> None:
        for value in values:
            if (
                len(str(value)) <= _SUSPECT
                or not -6 < value.adjusted() < 6
                or (digits := _digits(value)) < _SUSPECT
            ):
                continue
            short = _meant(value, digits)
            if short is None and digits > 15 and (rounded := _double_meant(value)):
                self.meant[value] = self.certain[value] = rounded
            elif short is None:
                self.genuine = True
            elif short != value:
                self.meant[value] = short
                if digits >= _CERTAIN:
                    self.certain[value] = short
                if digits >= _CERTAIN or (_digits(short) < _SUSPECT and digits - _digits(short) >= 3):
                    self.evidence += digits - _digits(short)


def cleaned(values: Iterable[Decimal], *, known: bool = False) -> dict[Decimal, Decimal]:
    """The values that are noise, and what each stood for. `known`: the vendor is known to do this."""
    found = Noise()
    found.add(values)
    return found.meant if known or (found.evidence >= _ENOUGH and not found.genuine) else found.certain
