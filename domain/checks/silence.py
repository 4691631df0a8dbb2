"""The check `silence`: no constituent has traded for a time that is far outside the index's usual pace."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.arithmetic import CONTEXT
from indexledger.domain.checks.findings import Check, Finding, cause_of

ENOUGH_TRADES = 20  # Fewer say nothing of a pace.
ENOUGH_ROUNDS = 40  # An opening auction is no guide to the day, so until then yesterday's pace counts.
BY_CHANCE = Decimal("1e-7")


class Pace(NamedTuple):
    """Of a day's rounds from its first trade to its last, how many had a trade in a constituent."""

    rounds: int
    active: int

    def rules_out(self, empty_rounds: int) -> bool:
        """Whether so many empty rounds are too unlikely: at a trade a minute, 16 minutes of them."""
        empty = CONTEXT.divide(self.rounds - self.active, self.rounds)
        return CONTEXT.power(empty, max(empty_rounds, 1)) < BY_CHANCE


def silence(calendar: str, day: date, since: datetime) -> Finding:
    text = (
        f"No constituent has traded since {since:%H:%M:%S} UTC on {day}, while {calendar} was open. "
        "A feed that has stopped, or a halt of the market, would explain it."
    )
    cause = cause_of(Check.SILENCE, calendar, day)
    return Finding(Check.SILENCE, cause, day, "", text, ("prices",), {"since": since.isoformat()})
