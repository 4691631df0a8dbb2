"""The sizes of errors and of corporate actions. They are assumptions, and reach well below every limit."""

from decimal import Decimal
from math import exp, log
from random import Random

# New shares for those held, and how often among splits.
LARGE_SPLITS = {(2, 1): 6, (3, 1): 2, (4, 1): 2, (5, 1): 2, (10, 1): 2, (1, 5): 1, (1, 10): 1}
SPLITS = LARGE_SPLITS | {(3, 2): 2, (4, 3): 1, (5, 4): 2, (11, 10): 2}
UNITS = tuple(map(Decimal, ("100", "0.01", "1000", "0.001")))


def log_uniform(random: Random, low: float, high: float) -> float:
    """Each order of magnitude is as likely as any other."""
    return exp(random.uniform(log(low), log(high)))


def split_terms(random: Random, splits: dict[tuple[int, int], int]) -> tuple[int, int]:
    return random.choices(list(splits), list(splits.values()))[0]


def dividend_part(random: Random) -> float:
    return log_uniform(random, 0.002, 0.05)


def special_dividend_part(random: Random) -> float:
    return log_uniform(random, 0.02, 0.4)


def mistyped(random: Random, number: Decimal) -> Decimal:
    """A wrong digit in any place (3 in 5), two neighbours swapped, or the point moved by one place."""
    _, right, exponent = number.as_tuple()
    assert isinstance(exponent, int)
    while True:
        digits, slip, at = list(right), random.randrange(5), random.randrange(len(right))
        if slip == 0:
            return number.scaleb(random.choice((-1, 1)))
        if slip == 1:
            digits[at : at + 2] = reversed(digits[at : at + 2])
        else:
            digits[at] = random.randrange(10)
        if (wrong := Decimal((0, tuple(digits), exponent))) not in (0, number):
            return wrong
