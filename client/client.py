"""The client of a ledger's server. Its methods are in the modules beside this one, by subject."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from indexledger.client.accounts import Accounts
from indexledger.client.alerts import Alerting
from indexledger.client.audit import Audit
from indexledger.client.companies import Companies
from indexledger.client.feed import Feeding
from indexledger.client.indices import Indices
from indexledger.client.operations import Operations
from indexledger.client.reports import Reports
from indexledger.client.routine import Routine
from indexledger.client.subscription import Subscribing


class Client(
    Operations, Routine, Indices, Companies, Reports, Alerting, Audit, Subscribing, Feeding, Accounts
):
    """A ledger's server, or several that stand in for each other. Threads may share one client.

    Methods return the API's messages, in which dates and exact numbers are text, and raise `LedgerError`.
    """

    def __init__(
        self,
        address: str | Sequence[str],
        token: str | None = None,
        ca_file: str | Path | None = None,
        **options: Any,
    ) -> None:
        """`options` are those of `Connection`."""
        from indexledger.client.connection import Connection

        self.channel = Connection(address, token=token, ca_file=ca_file, **options)

    @classmethod
    def over(cls, channel: Any) -> Self:
        """Over any gRPC channel, or `indexledger.api.local.LocalChannel`. Closing the client closes it."""
        client = cls.__new__(cls)
        client.channel = channel
        return client

    def close(self) -> None:
        self.channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
