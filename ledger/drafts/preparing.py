"""Records work that may be long, whole or not at all, while ticks and rounds go on."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar

from indexledger.ledger.application import Ledger
from indexledger.ledger.commit import Caller, Commit
from indexledger.ledger.drafts.draft import drafting
from indexledger.ledger.drafts.landing import is_overtaken, land

T = TypeVar("T")
R = TypeVar("R")
DRAFTS = 3


def record(
    ledger: Ledger,
    caller: Caller,
    work: Callable[[Commit], T],
    finish: Callable[[Commit, T], R],
) -> R:
    """`work` may run more than once. `finish` runs once, in the commit that holds its events."""
    for attempt in range(DRAFTS):
        # Once it has been overtaken, other commands wait for it. Publication still does not.
        throughout, to_land = (
            (ledger.commands, nullcontext()) if attempt else (nullcontext(), ledger.commands)
        )
        with throughout, drafting(ledger, caller) as draft:
            done = work(draft)
            draft.stop_reading()
            with to_land, ledger.write(caller) as commit:
                is_ours = ledger.log.holds(draft.mark, commit.log.connection)
                if is_ours and not is_overtaken(draft, commit.view):
                    land(draft, commit)
                    return finish(commit, done)
    with ledger.write(caller) as commit:
        return finish(commit, work(commit))
