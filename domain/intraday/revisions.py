"""A venue's cancellations and amendments of a trade, and which version of it counts when."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.intraday.ticks import Condition

ALWAYS, FOR_EVER = 0, 1 << 63


class Terms(NamedTuple):
    """What an amendment can change."""

    time: int
    price: Decimal
    size: int
    condition: Condition


class Revision(NamedTuple):
    """From `since` on, the trade has these terms, or with none it is cancelled."""

    since: int = ALWAYS
    terms: Terms | None = None


class Period(NamedTuple):
    terms: Terms
    since: int
    until: int


def periods(first: Terms | None, revisions: Sequence[Revision]) -> list[Period]:
    """The versions of a trade, given its revisions in the order of their recording.

    A trade at 10:00 that is amended at 10:05 and cancelled at 10:10 has two: until 10:05, and until 10:10.
    """
    steps = [Revision(ALWAYS, first)]
    for revision in revisions:
        steps = [revision] if revision.since == ALWAYS else [*steps, revision]
    # Venues amend by cancelling and publishing again, often with one time stamp.
    steps.sort(key=lambda step: (step.since, step.terms is not None))
    ends = [*(step.since for step in steps[1:]), FOR_EVER]
    return [Period(step.terms, step.since, end) for step, end in zip(steps, ends, strict=True) if step.terms]


def amended_terms(revisions: Sequence[Revision]) -> Terms | None:
    """The terms that stand after all of a revised trade's revisions. None if it ends up cancelled."""
    return next((period.terms for period in periods(None, revisions) if period.until == FOR_EVER), None)
