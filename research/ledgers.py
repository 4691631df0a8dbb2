"""Clients on a ledger in this process: the user's own, or a temporary one."""

import os
import weakref

from indexledger.api.local import LocalChannel
from indexledger.client import Client
from indexledger.client.arguments import wrong_type
from indexledger.ledger.application import Ledger
from indexledger.ledger.targets import is_keywords

DESIGNER = "research", "design"  # Who acts on a temporary ledger. That role may record every kind of fact.


def open_ledger(path: str | os.PathLike[str], account: str | None = None, role: str = "operations") -> Client:
    """The Python client on a SQLite file or a PostgreSQL URL, with no server, as `--db` and `--as` give it.

    The first write creates a ledger that does not exist.
    """
    if not isinstance(path, str | os.PathLike):
        raise wrong_type("path", path, "a file's path or a database URL")
    target = os.fspath(path).removeprefix("sqlite:///")
    if "://" in target or is_keywords(target):
        return Client.over(LocalChannel(target, account, role))
    target = os.path.abspath(os.path.expanduser(target))  # It is opened later, maybe from another folder.
    key = os.environ.get("INDEXLEDGER_SIGNING_KEY") or f"{target}.key"
    return Client.over(LocalChannel(target, account, role, signing_key=key))


class TemporaryChannel(LocalChannel):
    """Its ledger is deleted when it is closed, or when nothing refers to it any more."""

    def __init__(self) -> None:
        ledger = Ledger.scratch()
        super().__init__(ledger, *DESIGNER, signing_key=f"{ledger.log.name}.key")
        self._delete = weakref.finalize(self, ledger.close)

    def close(self) -> None:
        self._delete()
