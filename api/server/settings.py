"""How a server is set up, and what it refuses to do."""

import socket
from dataclasses import dataclass, field
from pathlib import Path

from indexledger.api.local import default_signing_key
from indexledger.api.server import tls
from indexledger.client.addresses import is_loopback, split_address
from indexledger.domain.errors import Invalid, Unavailable
from indexledger.ledger.calculation.schedule import Schedule


@dataclass(frozen=True)
class Limits:
    message_bytes: int = 16 << 20
    calls_a_second: float = 1000  # For each account.
    call_burst: int = 5000
    calls: int = 512  # Running or waiting for a thread.
    calls_an_account: int = 128
    threads: int = 8
    streams: int = 128  # Feeds, uploads and long commands. Each takes a thread.
    streams_an_account: int = 32
    subscriptions: int = 4000
    subscriptions_an_account: int = 1000


@dataclass(frozen=True)
class Settings:
    listen: str = "127.0.0.1:50051"  # Port 0 takes any that is free.
    signing_key: Path = field(default_factory=default_signing_key)
    admin_token_file: Path | None = None  # Where the first admin's token goes. With None, none is made.
    certificate: Path | None = None
    private_key: Path | None = None
    metrics: str | None = None
    query_only: bool = False
    schedule: Schedule = field(default_factory=Schedule)  # How the writer runs the trading day.
    speed: float = 1  # How much faster than real time the ledger's clock goes.
    lease: float = 10.0
    heartbeat: float = 5.0
    keepalive: float = 10.0
    replica_wait: float = 2.0
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        if bool(self.certificate) != bool(self.private_key):
            raise Invalid("TLS needs both --tls-cert and --tls-key.")
        for address in (self.listen, *filter(None, [self.metrics])):
            try:
                host, _ = split_address(address)
            except ValueError as error:
                raise Invalid(str(error)) from None
            if not self.certificate and not is_loopback(host):
                raise Invalid(
                    f"Other machines could reach {address}, and tokens would cross the network in the clear. "
                    "Listen on 127.0.0.1, or give --tls-cert and --tls-key: see `indexledger certificate`."
                )

    def check_machine(self) -> None:
        """gRPC would not say why it cannot bind, and is content with one of a name's addresses."""
        if self.certificate and self.private_key:
            tls.credentials(self.certificate, self.private_key)
        host, port = split_address(self.listen)
        try:
            socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ).close()
        except OSError as error:
            cause = (error.strerror or "").partition(" (while")[0]
            raise Unavailable(f"Cannot listen on {self.listen}: {cause}. Give another --listen.") from None
