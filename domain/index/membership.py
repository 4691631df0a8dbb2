"""Who is in another index, whether it is calculated here or imported as members."""

from collections.abc import Callable
from datetime import date

from indexledger.domain.facts.calendar import ONE_DAY, friday
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import UNDATED, Composition, Members
from indexledger.domain.index.events import Cause
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market
from indexledger.domain.rulebook.rules import Follows

# Another index's state at the step being taken; None if it is not calculated here on that day.
Peers = Callable[[str], IndexState | None]


def no_peers(_code: str) -> None:
    return None


def _imported(market: Market, code: str, after_close: date) -> frozenset[str] | None:
    found = market.latest(Members, code, after_close)
    return frozenset(found.members) if found else None


def members_during(market: Market, peers: Peers, code: str, day: date) -> frozenset[str] | None:
    """The members in force on the day of the step, or None if nothing is known of the index."""
    peer = peers(code)
    if peer and peer.members:
        return peer.members
    return _imported(market, code, day - ONE_DAY)


def members_after(market: Market, peers: Peers, code: str, effective: date) -> frozenset[str] | None:
    """The members as they will stand after the close of `effective`, as far as is known now."""
    peer = peers(code)
    if peer is None:
        return _imported(market, code, effective)
    pending = peer.review.pending
    given = market.latest(Composition, code, effective)
    if given and peer.closed and given.after_close >= (pending.effective if pending else peer.closed):
        return frozenset(given.instruments)
    if pending and pending.effective <= effective:
        return frozenset(holding.instrument for holding in pending.holdings)
    return peer.members


def leavers(market: Market, peers: Peers, follows: Follows, previous: date, day: date) -> frozenset[str]:
    """Who left the followed indices between two trading days, review leavers aside if they are kept."""
    gone: set[str] = set()
    for code in follows.indices:
        peer = peers(code)
        if peer and peer.members:
            left = peer.left if peer.day == day else {}
        else:
            left = _imported_leavers(market, code, follows, previous, day)
        at_review = (Cause.REVIEW, Cause.COMPOSITION) if follows.keep_review_leavers else ()
        gone.update(instrument for instrument, cause in left.items() if cause not in at_review)
    return frozenset(gone - underlying(market, peers, follows, day)) if gone else frozenset()


def underlying(market: Market, peers: Peers, follows: Follows, day: date) -> frozenset[str]:
    return frozenset().union(*(members_during(market, peers, code, day) or () for code in follows.indices))


def _imported_leavers(
    market: Market, code: str, follows: Follows, previous: date, day: date
) -> dict[str, Cause]:
    now = market.latest(Members, code, day - ONE_DAY)
    if now is None or now.after_close < previous:
        return {}
    before = _imported(market, code, previous - ONE_DAY) or frozenset()
    at_review = previous.month in follows.review_months and (
        previous <= friday(previous.year, previous.month, follows.review_friday) < day
    )
    return dict.fromkeys(sorted(before - set(now.members)), Cause.REVIEW if at_review else Cause.UNDERLYING)


def unconfirmed_members(market: Market, code: str, effective: date) -> list[Members]:
    """The imported memberships that a review rests on, where none is on record for after their own review."""
    definition = market.definition(code)
    rules, expected = definition.rules_on(effective), effective
    if rules.follows and effective.month in rules.follows.review_months:
        theirs = friday(effective.year, effective.month, rules.follows.review_friday)
        expected = min(effective, market.calendar(definition.calendar).on_or_before(theirs))
    imported = (other for other in sorted(rules.needs) if not market.get(Definition, UNDATED, other))
    latest = (market.latest(Members, other, effective) for other in imported)
    return [members for members in latest if members and members.after_close < expected]
