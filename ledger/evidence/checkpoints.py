"""A signed statement of the ledger as it stands."""

from pathlib import Path

from indexledger.domain.timestamps import microseconds
from indexledger.ledger.application import Ledger
from indexledger.ledger.log import Checkpoint, load_or_create_key, sign


def make_checkpoint(ledger: Ledger, key_path: Path | str, position: int | None = None) -> Checkpoint:
    with ledger.read(position) as view:
        size = view.position
    root = ledger.log.root(size)
    return sign(load_or_create_key(key_path), ledger.log.ledger_id, size, root, microseconds(ledger.clock()))
