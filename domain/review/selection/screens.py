"""Screens. Each gives its reason for excluding a company, or None."""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from indexledger.domain.actions.last_price import last_quote, suspensions
from indexledger.domain.arithmetic import plain
from indexledger.domain.facts.kinds import Judgement, JudgementType
from indexledger.domain.review.context import ReviewContext
from indexledger.domain.review.measures.cut_off_data import CutOffData
from indexledger.domain.review.measures.measures import Measurements
from indexledger.domain.rulebook.review_rules import Screens

NO_DATA = "lacks data"


@dataclass(frozen=True)
class Screening:
    context: ReviewContext
    data: CutOffData
    rules: Screens
    universe: Set[str]
    members: Set[str]

    @cached_property
    def excluded(self) -> Mapping[str, Judgement]:
        return self.context.judgements.of(JudgementType.EXCLUDE, self.context.code)

    @cached_property
    def latest_listing(self) -> date:
        return self.data.calendar.shift(self.data.day, 1 - self.rules.listed_days)

    def reason(self, name: str) -> str | None:
        for screen in SCREENS:
            if reason := screen(self, name):
                return reason
        return None


def words(measure: str) -> str:
    return measure.replace("_", " ")


def beyond_limits(
    measurements: Measurements,
    name: str,
    minimum: Mapping[str, Decimal],
    maximum: Mapping[str, Decimal] | None = None,
) -> str | None:
    for limits, side, sign in ((minimum, "below", -1), (maximum or {}, "above", 1)):
        for measure in sorted(limits):
            figure = measurements.figure(name, measure)
            if isinstance(figure, str):
                return f"{NO_DATA} for {words(measure)}: {figure}"
            if figure.compare(limits[measure]) == sign:
                return f"{words(measure)} of {plain(figure)} is {side} {plain(limits[measure])}"
    return None


def not_a_company(data: CutOffData, name: str, universe: Set[str]) -> str | None:
    """One listing counts for each company."""
    if data.flag(name, "warrant_or_right"):
        return "a warrant or a right"
    if (held := data.attribute(name, "holding_of")) in universe:
        return f"a holding company of {held}"
    if main := data.attribute(name, "listing_of"):
        return f"a second listing of {main}"
    return None


def _listed(at: Screening, name: str) -> str | None:
    return at.data.absence(name) or not_a_company(at.data, name, at.universe)


def _sector(at: Screening, name: str) -> str | None:
    if not (at.rules.excluded_icb or at.rules.empty_shell_icb):
        return None
    icb = at.data.attribute(name, "icb") or at.data.instrument(name).icb
    if icb.startswith(at.rules.excluded_icb):
        return f"ICB {icb} is excluded"
    if icb.startswith(at.rules.empty_shell_icb) and at.data.flag(name, "empty_shell"):
        return f"an empty shell in ICB {icb}"
    return None


def _flagged(at: Screening, name: str) -> str | None:
    for flag in at.rules.excluded_flags:
        if at.data.flag(name, flag):
            return f"excluded for {words(flag)}"
    return None


def _quotation(at: Screening, name: str) -> str | None:
    if at.rules.currencies and at.data.instrument(name).currency not in at.rules.currencies:
        return f"not quoted in {' or '.join(at.rules.currencies)}"
    if at.rules.continuous and not at.data.flag(name, "continuous", default=True):
        return "not traded continuously"
    return None


def _seasoned(at: Screening, name: str) -> str | None:
    listed_on = at.data.instrument(name).listed_on if at.rules.listed_days else None
    if listed_on and listed_on > at.latest_listing:
        return f"listed on {listed_on}: under {at.rules.listed_days} trading days at the cut-off"
    return None


def _by_judgement(at: Screening, name: str) -> str | None:
    return f"excluded by judgement: {at.excluded[name].reason}" if name in at.excluded else None


def _priced(at: Screening, name: str) -> str | None:
    if name in at.data.closes:
        return None
    market, day = at.data.market, at.data.day
    quote = last_quote(market, name, day)
    if quote is None:
        return f"{NO_DATA}: no close is on record"
    recent = quote[0] >= at.data.calendar.shift(day, -at.rules.price_age)
    if recent or (name in at.members and name in suspensions(market, day)):
        return None
    return f"{NO_DATA}: no close since {quote[0]}"


def _limits(at: Screening, name: str) -> str | None:
    if not (at.rules.minimum or at.rules.maximum):
        return None
    return beyond_limits(at.context.measurements, name, at.rules.minimum, at.rules.maximum)


def _measurable(at: Screening, name: str) -> str | None:
    context = at.context
    if (ranking := context.rules.ranking) and isinstance(
        lack := context.measurements.figure(name, ranking.by), str
    ):
        return f"{NO_DATA} for {words(ranking.by)}: {lack}"
    obstacle = context.unweighable(name)
    return f"{NO_DATA} for a weight: {obstacle}" if obstacle else None


# The first that excludes a company gives the reason on record.
SCREENS: tuple[Callable[[Screening, str], str | None], ...] = (
    _listed,
    _sector,
    _flagged,
    _quotation,
    _seasoned,
    _by_judgement,
    _priced,
    _limits,
    _measurable,
)


def exclusion(at: Screening, name: str) -> str | None:
    """What rules a company out between reviews. A lack of data does so only at a review."""
    reasons = (screen(at, name) for screen in SCREENS)
    return next((reason for reason in reasons if reason and not reason.startswith(NO_DATA)), None)
