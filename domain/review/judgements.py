"""People's decisions that bear on a review."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from indexledger.domain.definition import Definition
from indexledger.domain.errors import Invalid
from indexledger.domain.facts import UNDATED, Instrument, Judgement, JudgementType
from indexledger.domain.market import Market
from indexledger.domain.review.dates import add_months, previous_full, reviews_from
from indexledger.domain.review.outcomes import ReviewDates
from indexledger.domain.state import IndexState

REVISIONS = (JudgementType.SELECT, JudgementType.DESELECT)
FOR_ONE_REVIEW = (*REVISIONS, JudgementType.WAIVE_UPDATE)


@dataclass(frozen=True, slots=True)
class Judgements:
    """Those that hold for one review."""

    all: tuple[Judgement, ...] = ()

    def of(self, kind: JudgementType, index: str) -> dict[str, Judgement]:
        return {j.instrument: j for j in self.all if j.type is kind and j.index in ("", index)}

    def spikes(self, index: str) -> frozenset[tuple[str, date]]:
        spikes = (j for j in self.all if j.type is JudgementType.DISREGARD_SPIKE and j.index in ("", index))
        return frozenset((judgement.instrument, judgement.date) for judgement in spikes)

    def without_revisions(self) -> "Judgements":
        return Judgements(tuple(j for j in self.all if j.type not in REVISIONS))


def judgements_for(
    definition: Definition, market: Market, dates: ReviewDates, codes: Iterable[str], months: int
) -> Judgements:
    """For any of the indices in `codes`, at a review that measures so many months of trading."""

    def holds(judgement: Judgement) -> bool:
        match judgement.type:
            case JudgementType.EXCLUDE:
                return judgement.date <= dates.cut_off <= (judgement.until or date.max)
            case JudgementType.DISREGARD_SPIKE:
                return add_months(dates.cut_off, -months) < judgement.date <= dates.cut_off
            case JudgementType.CONTINUE_ELIGIBILITY:
                return dates.full and previous_full(definition, market, dates.effective) < judgement.date
        return judgement.type in FOR_ONE_REVIEW and judgement.date == dates.effective

    indices = {"", *codes}
    on_record = market.between(Judgement, UNDATED, dates.effective)
    return Judgements(tuple(j for j in on_record if j.index in indices and holds(j)))


def check_judgement(judgement: Judgement, state: IndexState, market: Market) -> None:
    """Refuse a judgement on this index's review that could have no effect. Others pass."""
    if judgement.type not in FOR_ONE_REVIEW or judgement.index not in ("", state.code):
        return
    what = f"the judgement to {judgement.type.replace('_', ' ')} {judgement.instrument}"
    if judgement.type is JudgementType.SELECT and not judgement.index:
        raise Invalid(f"{what} names no index. Say which one it joins.")
    definition = market.definition(state.code)
    nearby = list(reviews_from(definition, market, add_months(judgement.date, -1), 14))
    dates = next((dates for dates in nearby if dates.effective == judgement.date), None)
    base_day = market.calendar(definition.calendar).on_or_before(definition.base_date)
    if judgement.date == base_day and definition.is_reviewed:
        dates = ReviewDates(base_day, base_day, base_day, base_day, base_day)
    if dates is None or dates.effective < base_day:
        if not judgement.index:
            return  # It may be meant for another index's review.
        later = [d.effective for d in nearby if d.effective > max(judgement.date, base_day)]
        advice = f"The next one is effective {later[0]}." if later else "It has no review in the year after."
        raise Invalid(f"{what} is dated {judgement.date}, when {state.code} has no review. {advice}")
    if state.day and (state.day > dates.weights or state.day >= dates.effective == base_day):
        raise Invalid(
            f"{what} comes too late: the {state.code} review effective {dates.effective} could be revised "
            f"until {dates.weights}. To change it: indexledger correction propose review FILE --reason TEXT"
        )
    if judgement.type is JudgementType.WAIVE_UPDATE and dates.full and judgement.index:
        raise Invalid(
            f"{what} names a full review, which sets all shares. Only an interim update can be waived."
        )
    instrument = market.get(Instrument, UNDATED, judgement.instrument)
    if instrument is None:
        raise Invalid(f"{what} names an unknown instrument. Import it: indexledger import instruments FILE")
    if judgement.type is JudgementType.SELECT:
        _check_selectable(what, instrument, dates, state, market)


def _check_selectable(
    what: str, instrument: Instrument, dates: ReviewDates, state: IndexState, market: Market
) -> None:
    from indexledger.domain.review.sitting import sitting_for  # It reads the judgements.

    name, sitting = instrument.instrument, sitting_for(state.code, market, dates)
    obstacle = sitting.survey.absence(name)
    if obstacle is None and state.closed and state.closed >= dates.cut_off:
        obstacle = sitting.unweighable(name)
    if obstacle:
        raise Invalid(f"{what} cannot be carried out at the cut-off of {dates.cut_off}: {obstacle}.")
