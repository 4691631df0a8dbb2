"""The members of a family's other indices between reviews.

Those of an index that the ledger lacks are assumed: a review works them out, and actions change them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set

from indexledger.domain.actions.treatments import LEAVING
from indexledger.domain.facts.kinds import Action, ActionType
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.review_events import ReviewMemory, TierMembers
from indexledger.domain.review.context import ReviewContext


def follow_actions(
    assumed: Sequence[TierMembers],
    order: Iterable[str],
    known: Mapping[str, Set[str]],
    actions: Sequence[Action],
    takes_buyer: Callable[[Action], bool],
) -> tuple[TierMembers, ...]:
    """The assumed members after some actions. `known` has those of the other indices, also after them."""
    before, after, taken = {tier.index: tier.members for tier in assumed}, [], set[str]()
    for code in order:
        members = set(known[code] if code in known else before.get(code, ()))
        if code in before:
            for action in actions if code not in known else ():
                if action.instrument in members:
                    _follow(members, action, takes_buyer)
            after.append(TierMembers(code, tuple(sorted(members - taken))))
        taken |= members
    return tuple(after)


def _follow(members: set[str], action: Action, takes_buyer: Callable[[Action], bool]) -> None:
    if action.type is ActionType.SPIN_OFF:
        members.update([action.other] if action.eligible else [])
        members.difference_update([] if action.parent_eligible else [action.instrument])
    elif action.type in LEAVING:
        members.remove(action.instrument)
        members.update([action.other] if action.other and takes_buyer(action) else [])


def pending_above(context: ReviewContext, peers: Peers, codes: Iterable[str]) -> dict[str, frozenset[str]]:
    """What each of these indices will hold after this review, where it is calculated here."""
    found = {}
    for code in codes:
        pending = peer.review.pending if (peer := peers(code)) else None
        if pending and pending.effective == context.dates.effective:
            found[code] = frozenset(holding.instrument for holding in pending.holdings)
    return found


def going_higher(context: ReviewContext, peers: Peers, memory: ReviewMemory) -> frozenset[str]:
    """The companies that a higher index will hold after this review."""
    members = {tier.index: frozenset(tier.members) for tier in memory.assumed}
    members |= pending_above(context, peers, context.higher)
    return frozenset[str]().union(*(members.get(code, ()) for code in context.higher))
