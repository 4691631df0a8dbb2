"""The table of calls. The gRPC server and the in-process channel both dispatch through it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from indexledger.domain.errors import Denied
from indexledger.domain.roles import INSIDERS, in_order
from indexledger.ledger.application import Ledger
from indexledger.ledger.commit import Caller
from indexledger.v1.indices_pb2 import AttentionItem

H = TypeVar("H", bound=Callable[..., Any])


@dataclass(frozen=True)
class Call:
    """One call, and who makes it."""

    ledger: Ledger
    caller: Caller  # Without a request id: a write takes that from its request.
    signing_key: Path
    indices: frozenset[str] | None = None  # A reader may be limited to these.
    kinds: frozenset[str] | None = None  # Of fact: the only ones that it may record.
    compositions: bool = False  # A subscriber may see them.
    troubles: Callable[[], Sequence[AttentionItem]] = tuple  # The server's own.
    warnings: list[str] = field(default_factory=list)  # They go back beside the answer.

    @property
    def is_insider(self) -> bool:
        return self.caller.role in INSIDERS

    @property
    def sees_compositions(self) -> bool:
        return self.compositions or self.caller.role != "subscriber"

    def may_see(self, index: str) -> bool:
        return self.indices is None or index in self.indices

    def require_compositions(self) -> None:
        if not self.sees_compositions:
            raise Denied(f"{self.caller.account} gets levels and notices, but no compositions or divisors.")

    def require(self, index: str) -> None:
        if not self.may_see(index):
            raise Denied(f"{self.caller.account} may not read {index}.")


@dataclass(frozen=True)
class Method:
    """`handle(call, request)` is synchronous. A stream, in or out, is an iterator of messages."""

    name: str  # Such as "LedgerService/ListLevels".
    roles: frozenset[str]
    writes: bool  # Only the writer takes it.
    handle: Callable[[Call, Any], Any]

    def authorise(self, caller: Caller) -> None:
        if caller.role not in self.roles:
            allowed = ", ".join(in_order(self.roles))
            call = self.name.partition("/")[2]
            raise Denied(
                f"{caller.account} acts as {caller.role}, and {call} needs one of these roles: {allowed}."
            )


METHODS: dict[str, Method] = {}


def method(name: str, roles: frozenset[str] | set[str], *, writes: bool = False) -> Callable[[H], H]:
    def register(handle: H) -> H:
        METHODS[name] = Method(name, frozenset(roles), writes, handle)
        return handle

    return register
