"""What a day's ticks mean for its close."""

from indexledger.domain.closing import CloseOrder
from indexledger.domain.state import IndexState
from indexledger.ledger.commit import Commit


def close_order(commit: Commit, state: IndexState, allow_gaps: bool) -> CloseOrder:
    return CloseOrder(allow_gaps)


def finish(commit: Commit, state: IndexState) -> None:
    return None
