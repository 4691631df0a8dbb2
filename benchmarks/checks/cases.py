"""One seeded error: a calm simulated market, as it really was and as its vendor sent it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from random import Random

from benchmarks.checks.market import CALENDAR, SimulatedIndex
from benchmarks.checks.publication import Inputs
from indexledger.domain.checks.findings import Check, Finding
from indexledger.domain.facts.kinds import Fact, Price

DAYS_BEFORE = DAYS_AFTER = 4


@dataclass(frozen=True)
class Case:
    true: Inputs
    sent: Inputs
    subject: str | Check  # The company, rate or list that is wrong. For a whole file or feed, its check.

    def is_named_by(self, finding: Finding) -> bool:
        return self.subject == (finding.check if isinstance(self.subject, Check) else finding.instrument)


def eve_of_error(random: Random) -> SimulatedIndex:
    """A market whose next day is that of the error, with no review for some weeks."""
    first = CALENDAR.after(date(2023, random.choice((1, 4, 7, 10)), random.randint(1, 20)))
    market = SimulatedIndex(random, first)
    market.trade(DAYS_BEFORE)
    return market


def closes_on(market: SimulatedIndex, day: date) -> dict[str, Price]:
    return {fact.instrument: fact for fact in market.facts if isinstance(fact, Price) and fact.date == day}


def sent_with(
    market: SimulatedIndex, subject: str | Check, changes: Mapping[Fact, Fact | None], *extra: Fact
) -> Case:
    """`changes` has what the vendor sent in place of a true fact, or None if it left that out."""
    true = Inputs(market.facts, market.days[-1])
    sent = [fact for right in market.facts if (fact := changes.get(right, right))]
    return Case(true, replace(true, facts=[*sent, *extra]), subject)
