"""Whether the buyer in a share bid is in an index's universe, and falls under none of its exclusions."""

from collections.abc import Set
from datetime import date

from indexledger.domain.editions import Fix
from indexledger.domain.facts.kinds import Action
from indexledger.domain.index.membership import Peers, members_after, members_during
from indexledger.domain.index.review_events import ReviewDates
from indexledger.domain.market.market import Market
from indexledger.domain.review.context import ReviewContext, context_for
from indexledger.domain.review.selection.screens import Screening, exclusion
from indexledger.domain.rulebook.review_rules import Universe


def admits_buyer(
    code: str, market: Market, peers: Peers, bid: Action, members: Set[str], effective: date | None = None
) -> bool:
    """As of the close before the bid's ex-date. `effective` names a review, for its pending composition."""
    definition = market.definition(code)
    close = market.calendar(definition.calendar).before(bid.ex_date)
    if market.predates(Fix.BUYER_ELIGIBILITY) or not definition.rules_on(bid.ex_date).review:
        return True  # The notice alone decides.
    context = context_for(code, market, ReviewDates(close, close, close, close, close, full=False))
    if bid.other not in members and not _in_universe(context, peers, bid, effective):
        return False
    data, markets = context.data, context.rules.universe.markets
    companies = {*members, *(name for name in data.instruments if data.main_market(name) in markets)}
    return not exclusion(Screening(context, data, context.rules.screens, companies, members), bid.other)


def _in_universe(context: ReviewContext, peers: Peers, bid: Action, effective: date | None) -> bool:
    universe, market = context.rules.universe, context.market
    if universe == Universe() or bid.other in universe.instruments:
        return True
    if context.data.main_market(bid.other) in (
        *universe.markets,
        *(part.market for part in universe.largest),
    ):
        return True
    for index in universe.indices:
        members = members_during(market, peers, index, bid.ex_date) or frozenset()
        if effective:
            members |= members_after(market, peers, index, effective) or frozenset()
        # Imported members that still name the target do not say how their index treats the bid.
        if bid.other in members or (peers(index) is None and bid.instrument in members):
            return True
    return False
