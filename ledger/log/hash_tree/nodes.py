"""The stored part of the Merkle tree, from which roots and proofs are read."""

from collections.abc import Iterable

from sqlalchemy import Connection

from indexledger.domain.errors import Corrupt
from indexledger.ledger.log.databases.database import Database
from indexledger.ledger.log.hash_tree.merkle import Frontier, Span, full_subtrees, join

# Lower nodes are worked out from at most 8 leaves, which leaves one stored node for 8 events.
STORED_HEIGHT = 4
HEIGHTS = 64
_KEYS_PER_QUERY = 2000


def node_id(last: int, height: int) -> int:
    """A key that rises in the order in which subtrees are completed."""
    return last * HEIGHTS + height


def hash_spans(database: Database, connection: Connection, spans: Iterable[Span]) -> dict[Span, bytes]:
    parts = {span: full_subtrees(span) for span in set(spans)}
    subtrees = {subtree for split in parts.values() for subtree in split}
    tall = {
        (start, end): node_id(end, (end - start).bit_length() - 1)
        for start, end in subtrees
        if end - start >= 1 << STORED_HEIGHT
    }
    short = {(start, end): range(start + 1, end + 1) for start, end in subtrees - tall.keys()}
    nodes = _hashes(database, connection, "log_tree", tall.values())
    leaves = _hashes(database, connection, "stored_events", set[int]().union(*short.values()))
    hashes = {}
    for subtree in sorted(subtrees):
        try:
            if subtree in tall:
                hashes[subtree] = nodes[tall[subtree]]
            else:
                frontier = Frontier()
                frontier.extend([leaves[position] for position in short[subtree]])
                hashes[subtree] = frontier.root()
        except KeyError:
            raise Corrupt(
                f"{database.name} lacks a hash for {describe(subtree)}. Run `indexledger verify`."
            ) from None
    return {span: join([hashes[subtree] for subtree in split]) for span, split in parts.items()}


def describe(span: Span) -> str:
    start, end = span
    return f"position {end}" if end - start == 1 else f"positions {start + 1} to {end}"


def _hashes(database: Database, connection: Connection, table: str, keys: Iterable[int]) -> dict[int, bytes]:
    ordered = sorted(keys)
    found: dict[int, bytes] = {}
    for start in range(0, len(ordered), _KEYS_PER_QUERY):
        listed = ",".join(f"{key:d}" for key in ordered[start : start + _KEYS_PER_QUERY])
        rows = database.fetch(connection, f"SELECT id, hash FROM {table} WHERE id IN ({listed})")
        found.update((key, value) for key, value in rows if isinstance(value, bytes))
    return found
