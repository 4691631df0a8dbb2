"""Rounds the parts of a whole so that, as written, they still add up to it."""

from collections.abc import Mapping
from decimal import Decimal
from typing import TypeVar

from indexledger.domain.arithmetic import ZERO, exactly

K = TypeVar("K")
DIGITS = 24  # Few enough for a reader's usual 28 digits to add them up with no rounding of its own.


def apportioned(parts: Mapping[K, Decimal], whole: Decimal) -> dict[K, Decimal]:
    """By the largest remainder: no part ends more than one last digit from its true value."""
    with exactly():
        size = sum(map(abs, parts.values()), ZERO)
        unit = Decimal(1).scaleb(max(0, size.adjusted() if size else 0) - DIGITS)
        rounded = {key: part.quantize(unit) for key, part in parts.items()}
        short = int((whole.quantize(unit) - sum(rounded.values(), ZERO)) / unit)
        if abs(short) > len(parts):
            raise ValueError(f"the parts are {short} times {unit} short of {whole}, which is not rounding")
        step = unit.copy_sign(Decimal(short))
        for key in sorted(parts, key=lambda key: (rounded[key] - parts[key]) / step)[: abs(short)]:
            rounded[key] += step
    return rounded
