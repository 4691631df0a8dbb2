"""Applies an evening's corporate actions to the composition that a review will bring in."""

from collections.abc import Sequence
from dataclasses import replace

from indexledger.domain.actions.treatments import ORDINARY, Holdings, Issues, Terms, treat
from indexledger.domain.facts.kinds import Action, Judgement
from indexledger.domain.holdings.basket import in_order
from indexledger.domain.index.review_events import Pending, PendingAdjusted
from indexledger.domain.index.state import IndexState


def adjust_pending(
    pending: Pending,
    state: IndexState,
    actions: Sequence[Action],
    gone: frozenset[str],
    by_hand: Sequence[Judgement],
    terms: Terms,
) -> list[PendingAdjusted]:
    holdings: Holdings = {holding.instrument: holding for holding in pending.holdings}
    applied: list[str] = []
    priced: set[str] = set()
    issues: Issues = {}
    for action in actions:
        if action.type in ORDINARY or action.instrument not in holdings:
            continue
        for name in (name for name in action.instruments if name in holdings and name not in priced):
            now = state.holding(name) if name in state.members else terms.outsider(name)
            holdings = {**holdings, name: replace(holdings[name], price=now.price)}
            priced.add(name)
        holdings = treat(holdings, action, terms, issues).holdings
        applied.append(str(action))
    if pending.final:  # Until then, a change in the underlying indices makes the review decide again.
        applied += (f"{name} left the underlying indices" for name in sorted(gone & holdings.keys()))
        holdings = {name: holding for name, holding in holdings.items() if name not in gone}
    removed = {judgement.instrument for judgement in by_hand if judgement.shares == 0} & holdings.keys()
    applied += (f"{name} was removed by hand" for name in sorted(removed))
    if not applied:
        return []
    eligible = in_order(
        holding for holding in holdings.values() if holding.eligible and holding.instrument not in removed
    )
    return [PendingAdjusted(pending.effective, eligible, "; ".join(applied), pending.final)]
