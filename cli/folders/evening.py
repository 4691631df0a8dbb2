"""Starts a server's inbox and outbox."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from indexledger.api.local import LocalChannel
from indexledger.api.server import Server
from indexledger.cli.folders.arrival import Arrivals
from indexledger.cli.folders.inbox import Inbox
from indexledger.cli.folders.outbox import Outbox
from indexledger.cli.folders.watching import watching
from indexledger.client import Client


@contextmanager
def folders(server: Server, inbox: Path | None, outbox: Path | None, quiet: float) -> Iterator[None]:
    def client(account: str, role: str) -> Client:
        key = server.settings.signing_key
        return Client.over(LocalChannel(server.ledger, account, role, signing_key=key))

    def watch(name: str, look: Callable[[], None]) -> AbstractContextManager[None]:
        works = server.metrics.folder_up.labels(name).set
        return watching(name, look, lambda: server.role == "writer", works)

    def count(outcome: str) -> None:
        server.metrics.inbox.labels(outcome).inc()

    # The outbox reads at positions that it was given a moment before, so they need no warning.
    logging.getLogger("indexledger.client").setLevel(logging.ERROR)
    with ExitStack() as running:
        if inbox:
            taking = Inbox(inbox, client("inbox", "operations"), Arrivals(quiet), count)
            running.enter_context(watch("inbox", taking.look))
        if outbox:
            reader, signer, recorder = (
                client("outbox", role) for role in ("reader", "auditor", "operations")
            )
            giving = Outbox(outbox, reader, signer, server.metrics.outbox.set, recorder)
            running.enter_context(watch("outbox", giving.look))
        yield
