"""The demo's folder. A list of what the demo made there lets the next one replace that, and nothing else."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from hashlib import sha256
from pathlib import Path

from indexledger.domain.errors import AlreadyExists, Refusal
from indexledger.feeds.simulator.files import COLUMNS
from indexledger.feeds.simulator.market import RULEBOOKS
from indexledger.ledger.log import Log

LEDGER, KEY, MADE = "ledger.db", "ledger.db.key", ".made-by-the-demo.json"
NAMES = (
    *(LEDGER, KEY, "checkpoint.json", "evidence.zip"),
    *("vendor/prices.csv", "resent/prices.csv"),
    *("split/actions.csv", "split/prices.csv", "resent/actions.csv"),
    "suspension/actions.csv",
    *(f"today/{name}.csv" for name in ("prices-damaged", "prices", "rates", "actions")),
    *(f"market/{kind}.csv" for kind in COLUMNS),
    *(f"market/{rulebook}.toml" for rulebook in RULEBOOKS),
)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    made = _made(folder)
    found = _fingerprints(folder)
    if others := [str(folder / name) for name in found if not found[name] or made.get(name) != found[name]]:
        raise AlreadyExists(
            f"The demo would replace {', '.join(others)}, which it did not make, or which you have changed.\n"
            "Move that away, or give another --folder."
        )
    for name in (*found, *(f"{LEDGER}{ending}" for ending in ("-wal", "-shm") if LEDGER in found)):
        (folder / name).unlink(missing_ok=True)
    try:
        yield
    finally:
        (folder / MADE).write_text(json.dumps(_fingerprints(folder), indent=2))


def _made(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / MADE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _fingerprints(folder: Path) -> dict[str, str]:
    paths = {name: folder / name for name in NAMES}
    return {name: _fingerprint(path) for name, path in paths.items() if path.is_symlink() or path.exists()}


def _fingerprint(path: Path) -> str:
    """The ledger stays the demo's, however it has been explored."""
    if path.is_symlink() or not path.is_file():
        return ""
    if path.name != LEDGER:
        return sha256(path.read_bytes()).hexdigest()
    try:
        with closing(Log.open(str(path), create=False)) as log:
            return log.ledger_id
    except Refusal:
        return ""
