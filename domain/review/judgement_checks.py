"""Refuses a judgement that comes too late for its review, or that the review could not carry out."""

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.calendar import add_months
from indexledger.domain.facts.kinds import UNDATED, Instrument, Judgement, JudgementType
from indexledger.domain.index.review_events import ReviewDates
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market
from indexledger.domain.review.context import context_for
from indexledger.domain.review.dates import reviews_from
from indexledger.domain.review.judgements import FOR_ONE_REVIEW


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
    name, context = instrument.instrument, context_for(state.code, market, dates)
    obstacle = context.data.absence(name)
    if obstacle is None and state.closed and state.closed >= dates.cut_off:
        obstacle = context.unweighable(name)
    if obstacle:
        raise Invalid(f"{what} cannot be carried out at the cut-off of {dates.cut_off}: {obstacle}.")
