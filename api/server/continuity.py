"""Whether this server's history is the one that a client has seen so far."""

from collections.abc import Mapping
from datetime import timedelta

from indexledger.api.requests.fields import mark_of
from indexledger.client.connection import SEEN_HASH, SEEN_POSITION
from indexledger.domain.errors import Invalid
from indexledger.domain.timestamps import microseconds
from indexledger.ledger.application import Ledger
from indexledger.ledger.log.marks import Mark
from indexledger.ledger.recoveries import doubt_of, require_held

FOLLOWING = timedelta(seconds=20)  # A writer seals the log more often than this.


def seen_by(metadata: Mapping[str, str | bytes]) -> Mark:
    seen = str(metadata.get(SEEN_POSITION, "0"))
    if not (seen.isascii() and seen.isdigit() and len(seen) < 19):
        raise Invalid(f"The metadata {SEEN_POSITION} must be a position.")
    return mark_of(int(seen), str(metadata.get(SEEN_HASH, "")))


def has_reached(ledger: Ledger, seen: Mark) -> bool:
    """False if it may be this server that is behind. Raises HistoryChanged if the client's is lost."""
    log = ledger.log
    if not seen.position or log.holds(seen):
        return True
    is_replica = log.is_replica
    with log.read() as connection:
        head = log.head_row(connection)
        # A replica that was left with the old primary has the lost history itself.
        if is_replica and (
            head.position < seen.position or head.sealed < microseconds(ledger.clock() - FOLLOWING)
        ):
            return False
        if seen.hash:
            require_held(log, connection, seen)
        elif head.position < seen.position and (doubt := doubt_of(log, connection, seen.position)):
            raise doubt
        return head.position >= seen.position
