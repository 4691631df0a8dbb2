"""Capping: the largest weights come down to a limit, and the rest take up the excess in proportion."""

from collections.abc import Mapping, Set
from decimal import Decimal

from indexledger.domain.arithmetic import ONE, ZERO, plain
from indexledger.domain.errors import Stopped


def capping_factors(
    values: Mapping[str, Decimal], limit: Decimal, among: Set[str] | None = None
) -> dict[str, Decimal]:
    """Each company's factor, 1 if it is not capped. With `among`, only those companies can be."""
    free = {name: values[name] for name in sorted(values) if values[name]}
    if (among is None or free.keys() <= among) and len(free) * limit < 1:
        subject = "1 constituent is" if len(free) == 1 else f"{len(free)} constituents are"
        raise Stopped(
            f"{subject} too few to meet a capping limit of {plain(limit * 100)}%. "
            "Import the data of more companies, or raise the limit in a new rule version."
        )
    capped: list[str] = []
    while True:  # Each round caps at least one more.
        at_limit = limit * sum(free.values(), ZERO) / (1 - limit * len(capped))
        over = [name for name, value in free.items() if value > at_limit and (among is None or name in among)]
        if not over or len(over) == len(free):  # All that are left can be over only by rounding.
            return dict.fromkeys(values, ONE) | {name: at_limit / values[name] for name in capped}
        capped += over
        free = {name: value for name, value in free.items() if name not in over}


def weights_of(values: Mapping[str, Decimal]) -> dict[str, Decimal]:
    total = sum((values[name] for name in sorted(values)), ZERO)
    return {name: values[name] / total for name in sorted(values)} if total else {}
