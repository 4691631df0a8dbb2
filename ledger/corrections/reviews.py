"""Corrections of a review: the day whose figures they give, and what their approver should know."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from indexledger.domain.actions.listing import ending
from indexledger.domain.errors import Invalid
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import ORDINARY, Action, ReviewResult
from indexledger.domain.index.events import Phase, Step
from indexledger.ledger.corrections.settlement import Trial
from indexledger.ledger.imports.changes import Change
from indexledger.ledger.view import LedgerView


def dated(view: LedgerView, change: Change) -> Change:
    """A review's rows are as of the close at which its weights are announced, or the latest before that."""
    if not isinstance(result := change.new, ReviewResult):
        return change
    phase = (
        Phase.SELECT
        if view.state_at(result.index, Step(result.effective, Phase.SELECT)).day is None
        else None
    )
    state = view.state_at(result.index, Step(result.effective, phase or Phase.REVIEW))
    pending = state.review.pending
    if not pending or not pending.dates or pending.effective != result.effective:
        return change  # It is refused for that, in better words.
    return change._replace(new=replace(result, as_of=min(pending.dates.weights, state.closed or date.max)))


def check_results(trial: Trial, changes: Sequence[Change]) -> None:
    """A corrected review can bring back no company that has ended, and take none from a higher index."""
    market, replay = trial.replay.market, trial.replay
    for change in changes:
        if not isinstance(result := change.new, ReviewResult) or not (day := result.as_of):
            continue
        rules = market.definition(result.index).rules_on(result.effective).review
        step = Step(day, Phase.REVIEW)
        above = [tier.index for tier in rules.family.above] if rules and not rules.family.combined else []
        pendings = {code: replay.state_at(code, step).review.pending for code in above}
        for name in result.instruments:
            if ended := ending(market, name, day):
                raise Invalid(f"{change.place}: {name} is {ended}. Leave it out.")
            for code, pending in pendings.items():
                if pending and any(holding.instrument == name for holding in pending.holdings):
                    raise Invalid(
                        f"{change.place}: {name} goes into {code} at that review, and cannot be in "
                        f"{result.index} too. Correct the review of {code} in the same file."
                    )


def review_notes(trial: Trial, changes: Sequence[Change]) -> Iterator[str]:
    market = trial.replay.market
    for change in changes:
        if isinstance(result := change.new, ReviewResult) and result.as_of:
            later = market.actions(result.as_of, result.effective)
            if named := [
                str(a) for a in later if a.type not in ORDINARY and a.instrument in result.instruments
            ]:
                yield (
                    f"The shares for {result.index} are taken as of the close of {result.as_of}, and "
                    f"adjusted for the {'; the '.join(named)}."
                )
        elif isinstance(action := change.fact, Action) and action.type not in ORDINARY:
            for result in market.between(ReviewResult, action.ex_date - ONE_DAY, date.max):
                if action.instrument in result.instruments and action.ex_date <= (result.as_of or date.max):
                    yield (
                        f"A correction gave the shares of {action.instrument} in the review of "
                        f"{result.index} effective {result.effective}. They stand: check that they allow "
                        f"for the {action}."
                    )
