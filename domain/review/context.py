"""All that one review of one index works from: its dates, rules, judgements and market data."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import ReviewResult
from indexledger.domain.index.review_events import ReviewDates
from indexledger.domain.market.market import Market
from indexledger.domain.review.judgements import Judgements, judgements_for
from indexledger.domain.review.measures.cut_off_data import CutOffData, Lacking
from indexledger.domain.review.measures.measures import Measurements
from indexledger.domain.rulebook.review_rules import ReviewRules, Selection
from indexledger.domain.rulebook.rules import Rules


@dataclass(frozen=True)
class ReviewContext:
    definition: Definition
    market: Market
    dates: ReviewDates
    settings: Rules
    rules: ReviewRules
    judgements: Judgements
    result: ReviewResult | None = None  # A correction of its outcome.

    @property
    def code(self) -> str:
        return self.definition.code

    @cached_property
    def tiers(self) -> dict[str, Selection]:
        """The family, highest first. An index on its own is a family of one."""
        family = self.rules.family
        own = {} if family.combined else {self.code: self.rules.selection}
        return {**{t.index: t for t in family.above}, **own, **{t.index: t for t in family.below}}

    @property
    def higher(self) -> list[str]:
        """The indices of its family whose members it may not hold."""
        return [] if self.rules.family.combined else [tier.index for tier in self.rules.family.above]

    @property
    def as_of(self) -> date:
        """The close that its shares and factors are of: the cut-off, or that of a correction."""
        return self.result.as_of if self.result and self.result.as_of else self.dates.cut_off

    def on(self, day: date) -> "ReviewContext":
        """With the correction that has given the review another outcome by that day, if one has."""
        result = self.market.get(ReviewResult, self.dates.effective, self.code)
        return replace(self, result=result) if result and result.as_of and result.as_of <= day else self

    @cached_property
    def data(self) -> CutOffData:
        return CutOffData(
            self.market,
            self.market.calendar(self.definition.calendar),
            self.dates.cut_off,
            self.definition.currency,
            self.settings,
            self.rules.measures,
            self.judgements.spikes(self.code),
        )

    @cached_property
    def measurements(self) -> Measurements:
        return Measurements(self.data)

    @cached_property
    def measures(self) -> tuple[str, ...]:
        """Every measure that the rules name."""
        rules = self.rules
        named = {*rules.screens.minimum, *rules.screens.maximum, rules.weighting.by} - {"equal"}
        named.update(measure for tier in self.tiers.values() for measure in tier.minimum)
        return tuple(sorted(named | ({rules.ranking.by} if rules.ranking else set())))

    def unweighable(self, name: str) -> str | None:
        """Why the company could be given no weight, if so."""
        try:
            self.data.price(name)
        except Lacking as lack:
            return str(lack)
        if (by := self.rules.weighting.by) == "equal":
            return None
        figure = self.measurements.figure(name, by)
        if isinstance(figure, str):
            return figure
        return None if figure else f"its {by.replace('_', ' ')} is zero"


def context_for(code: str, market: Market, dates: ReviewDates) -> ReviewContext:
    definition = market.definition(code)
    first_day = market.calendar(definition.calendar).after(dates.effective)
    # A review that has begun runs to its end, even if a version added since does away with reviews.
    for settings in (definition.rules_on(first_day), definition.rules_on(dates.cut_off)):
        if rules := settings.review:
            codes = (code, *(tier.index for tier in (*rules.family.above, *rules.family.below)))
            months = rules.measures.period_months
            judgements = judgements_for(definition, market, dates, codes, months)
            return ReviewContext(definition, market, dates, settings, rules, judgements)
    raise Stopped(f"it has no review rules for {dates.effective}. Give it a composition or a [review].")


def unadjusted_result(market: Market, effective: date, code: str) -> ReviewResult | None:
    """A correction that release 1.0.0 recorded. It replaces the composition as the review takes effect."""
    result = market.get(ReviewResult, effective, code)
    return result if result and result.as_of is None else None
