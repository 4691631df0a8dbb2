"""The steps of a review, as they fall due."""

from indexledger.domain.market import Market
from indexledger.domain.membership import Peers
from indexledger.domain.review.outcomes import ReviewOutcome
from indexledger.domain.state import IndexState


def review_step(state: IndexState, market: Market, peers: Peers) -> list[ReviewOutcome]:
    return []
