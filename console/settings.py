"""Where the console listens, whom it lets in, and what it refuses to do."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from indexledger.client import Client
from indexledger.client.addresses import is_loopback, split_address
from indexledger.domain.errors import Invalid

_PUBLIC = re.compile(r"(https?)://([a-z0-9.-]+|\[[0-9a-f:]+\])(?::([0-9]{1,5}))?/?")
_DEFAULT_PORTS = {"http": "80", "https": "443"}


@dataclass(frozen=True)
class Remote:
    """People sign in with a token, which the server checks."""

    connect: Callable[[str], Client]


@dataclass(frozen=True)
class Local:
    """People declare an account and a role. These two fill the form at first."""

    connect: Callable[[str, str], Client]
    account: str
    role: str


@dataclass(frozen=True)
class Settings:
    ledger: Remote | Local
    listen: str = "127.0.0.1:8080"  # Port 0 takes any that is free.
    public_url: str = ""  # That of the proxy in front, if there is one.
    idle: timedelta = timedelta(minutes=30)

    def __post_init__(self) -> None:
        try:
            host, _ = split_address(self.listen)
        except ValueError:
            raise Invalid("--listen is written HOST:PORT, such as 127.0.0.1:8080.") from None
        if isinstance(self.ledger, Local) and (self.public_url or not is_loopback(host)):
            raise Invalid(
                "With --db people declare who they are, so the console stays on this machine: listen on "
                "127.0.0.1, with no proxy. To share it, run indexledger serve and give the console --server."
            )
        if not self.public_origin and not is_loopback(host):
            raise Invalid(
                f"Other machines could reach {self.listen}, and tokens would cross the network in the clear. "
                "Put a TLS proxy in front and give --behind-proxy https://NAME, or listen on 127.0.0.1."
            )

    @property
    def public_origin(self) -> str:
        """As a browser writes it."""
        if not self.public_url:
            return ""
        found = _PUBLIC.fullmatch(self.public_url.lower())
        if not found or (found[1] == "http" and not is_loopback(found[2].strip("[]"))):
            raise Invalid(
                "--behind-proxy takes the address that people open, with no path, such as "
                "https://console.example.com. Plain http:// is for localhost only."
            )
        return origin(found[1], found[2], found[3] or "")


def origin(scheme: str, host: str, port: str) -> str:
    return f"{scheme}://{host}" if port in ("", _DEFAULT_PORTS[scheme]) else f"{scheme}://{host}:{port}"
