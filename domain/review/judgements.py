"""People's decisions that bear on a review."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from indexledger.domain.facts.calendar import add_months
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import UNDATED, Judgement, JudgementType
from indexledger.domain.index.review_events import ReviewDates
from indexledger.domain.market.market import Market
from indexledger.domain.review.dates import previous_full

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


def adjustments_by_hand(market: Market, code: str, after: date, through: date) -> list[Judgement]:
    return [
        j
        for j in market.between(Judgement, after, through)
        if j.type is JudgementType.ADJUST and j.index == code
    ]
