"""The one decimal context, and how figures are rounded and written."""

from contextlib import AbstractContextManager
from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP, Context, Decimal, localcontext

CONTEXT = Context(prec=34, rounding=ROUND_HALF_EVEN)
ZERO = Decimal(0)
ONE = Decimal(1)
TOLERANCE = Decimal("1e-28")  # Rounding in the 34th digit, summed over many holdings.
_CENT = Decimal("0.01")


def exactly() -> AbstractContextManager[Context]:
    """Every entry into the rules runs inside this, whatever context the caller's thread has."""
    return localcontext(CONTEXT)


def published(level: Decimal) -> Decimal:
    return level.quantize(_CENT, ROUND_HALF_UP, CONTEXT)


def whole(shares: Decimal) -> Decimal:
    return shares.quantize(ONE, ROUND_HALF_UP, CONTEXT)


def basis_points(old: Decimal, new: Decimal) -> Decimal:
    """The move from old to new. From zero, any move counts as 100%."""
    if not old:
        return Decimal(10_000) if new else ZERO
    with exactly():
        return (new - old) / old * 10_000


def alike(old: Decimal, new: Decimal) -> bool:
    """Equal but for the last digits, where a chain keeps a trace of a close that has since healed."""
    return CONTEXT.subtract(old, new).copy_abs() <= old.copy_abs().scaleb(-24, CONTEXT)


def plain(number: Decimal) -> str:
    """Written without an exponent or trailing zeros."""
    return f"{number.normalize(CONTEXT):f}"
