"""A signed statement of the ledger as it stands."""

from pathlib import Path

from indexledger.domain.timestamps import microseconds
from indexledger.ledger.application import Ledger
from indexledger.ledger.evidence.contents import Contents, chapter_hashes, contents_at, contents_hash
from indexledger.ledger.evidence.keys import Keys, signing_key
from indexledger.ledger.log import Checkpoint, sign


def make_checkpoint(
    ledger: Ledger, key_path: Path | str, position: int | None = None, warnings: list[str] | None = None
) -> Checkpoint:
    return sign_contents(ledger, key_path, position, warnings)[0]


def sign_contents(
    ledger: Ledger, key_path: Path | str, position: int | None = None, warnings: list[str] | None = None
) -> tuple[Checkpoint, Contents]:
    with ledger.read(position) as view:
        size = view.position
    with ledger.read() as view:
        keys = Keys.of(view.reader)
    key = signing_key(Path(key_path), keys, [] if warnings is None else warnings)
    log, contents = ledger.log, contents_at(ledger.log, size)
    signed = log.ledger_id, size, log.root(size), microseconds(ledger.clock())
    return sign(key, *signed, contents_hash(chapter_hashes(contents)), keys.endorsements), contents
