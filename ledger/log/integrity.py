"""Rehashing the whole log, to find the first place where it is not what was written."""

from collections.abc import Callable, Iterator

from eventsourcing.persistence import Notification

from indexledger.domain.errors import Corrupt, NotYetKnown
from indexledger.ledger.log.hash_tree.merkle import HASH_SIZE, Frontier, full_subtrees, leaf_hash
from indexledger.ledger.log.hash_tree.nodes import HEIGHTS, STORED_HEIGHT, describe, node_id
from indexledger.ledger.log.head import HeadRow
from indexledger.ledger.log.pages import pages
from indexledger.ledger.log.store import Log

_NODES = "SELECT id, hash FROM log_tree WHERE id >= ? AND id < ?"
_VERSION_AT = (
    "SELECT originator_version FROM stored_events WHERE originator_id = ? AND id + 0 <= ? "
    "ORDER BY originator_version DESC LIMIT 1"
)


def check_hashes(log: Log, through: int, visit: Callable[[Notification], None], after: int = 0) -> bytes:
    """Check every event and node, show `visit` the events up to `through`, and return the root there.

    Later events are hashed too: only the head and the nodes above them vouch for the last ones. It goes
    on from the stored tree at position `after`, whose root the caller must know to be right.
    """
    with log.read() as connection:
        head = log.head_row(connection)
        outside = "SELECT (SELECT min(id) FROM {0} WHERE id < 1), (SELECT min(id) FROM {0} WHERE id > ?)"
        [(before, beyond)] = log.database.fetch(connection, outside.format("stored_events"), (head.position,))
        [stray_nodes] = log.database.fetch(
            connection, outside.format("log_tree"), (node_id(head.position, HEIGHTS - 1),)
        )
    if through > head.position:
        raise NotYetKnown(f"Position {through} is beyond the end of {log.name}, which is at {head.position}.")
    if before is not None:
        raise Corrupt(f"An event was inserted at position {before}, before the log's start.")
    frontier = log.frontier(after)
    root = frontier.root()
    for event in _checked_events(log, head.position, frontier):
        if event.id <= through:
            visit(event)
        if event.id == through:
            root = frontier.root()
    if beyond is not None:
        raise Corrupt(f"An event was inserted at position {beyond}: the log ends at {head.position}.")
    if stray_nodes != (None, None):
        raise Corrupt(f"The log was cut short: its tree has nodes outside its {head.position} events.")
    _check_head(head, frontier)
    return root


def _checked_events(log: Log, size: int, frontier: Frontier) -> Iterator[Notification]:
    versions, after = dict[str, int](), frontier.size
    for page in filter(None, pages(log.fetch, after, size)):
        keys = node_id(frontier.size + 1, 0), node_id(page[-1][0] + 1, 0)
        stored: dict[int, bytes] = dict(log.fetch(_NODES, keys))
        for position, stream, version, topic, state, leaf in page:
            if position != frontier.size + 1:
                raise Corrupt(f"The event at position {frontier.size + 1} is missing.")
            if not isinstance(state, bytes) or leaf_hash(state) != leaf:
                raise Corrupt(f"The event at position {position} was altered: it does not match its hash.")
            if after and stream not in versions:
                versions[stream] = next((row[0] for row in log.fetch(_VERSION_AT, (stream, after))), 0)
            versions[stream] = expected = versions.get(stream, 0) + 1
            if version != expected:
                raise Corrupt(
                    f"The event at position {position} is out of order: it is version {version} of "
                    f"{stream}, where version {expected} belongs."
                )
            completed = frontier.extend((leaf,), STORED_HEIGHT)
            yield Notification(stream, version, topic, state, position)  # The visitor may be more exact.
            for last, height, node in completed:
                if stored.pop(node_id(last, height), None) != node:
                    raise Corrupt(
                        f"The tree does not match {describe((last - (1 << height), last))}: an event "
                        "there was replaced or moved, or the tree was altered."
                    )
        if stored:
            raise Corrupt(f"The tree has a node at position {min(stored) // HEIGHTS} that does not belong.")
    if frontier.size < size:
        raise Corrupt(f"The event at position {frontier.size + 1} is missing: the log should end at {size}.")


def _check_head(head: HeadRow, frontier: Frontier) -> None:
    if len(head.frontier) != len(frontier.peaks) * HASH_SIZE or head.position < 0:
        raise Corrupt(f"The head was altered: it is not that of a log that ends at position {head.position}.")
    stored = Frontier(head.position, head.frontier).peaks
    for span, theirs, ours in zip(full_subtrees((0, head.position)), stored, frontier.peaks, strict=True):
        if theirs != ours:
            raise Corrupt(
                f"The head does not match {describe(span)}: an event there was replaced or moved, "
                "or the head was altered."
            )
