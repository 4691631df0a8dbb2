"""The accounts aggregate: every account and token, folded from the one `accounts` stream."""

import hashlib
import re
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import cast

from eventsourcing.persistence import EventStore

from indexledger.domain.errors import NotFound, Unauthenticated
from indexledger.ledger.events.events import MessageEvent
from indexledger.projections.streams import ACCOUNTS
from indexledger.v1 import accounts_pb2 as pb
from indexledger.v1.events_pb2 import Event

ACCOUNT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")
TOKEN = re.compile(r"ilt_([0-9a-f]{12})_[0-9a-f]{64}")
UNKNOWN_TOKEN = "This ledger does not know that token. Ask an admin for one."
NOTICE = timedelta(days=30)


@dataclass(frozen=True, slots=True)
class Account:
    name: str
    role: str
    indices: frozenset[str] | None = None  # None for all.
    kinds: frozenset[str] | None = None  # Of fact. None for all that its role may record.
    compositions: bool = False  # For a subscriber.


@dataclass(frozen=True, slots=True)
class Token:
    id: str
    account: str
    sha256: str
    issued_at: datetime
    expires_at: datetime
    revoked: bool = False

    def status(self, now: datetime) -> str:
        return "revoked" if self.revoked else "valid" if now < self.expires_at else "expired"

    def is_ending(self, now: datetime) -> bool:
        """One with a short life is told of in its last quarter."""
        return self.expires_at - now < min(NOTICE, (self.expires_at - self.issued_at) / 4)


@dataclass(frozen=True)
class Accounts:
    by_name: Mapping[str, Account] = field(default_factory=dict)
    tokens: Mapping[str, Token] = field(default_factory=dict)
    version: int = 0
    has_had_admin: bool = False
    last: Event | None = None

    @property
    def id(self) -> str:
        return ACCOUNTS

    def refreshed(self, events: EventStore[str]) -> "Accounts":
        """One look-up by key: cheap enough for every call, so a revocation counts at once."""
        found = cast(list[MessageEvent], list(events.get(ACCOUNTS, gt=max(0, self.version - 1))))
        if self.last is None:
            return project_accounts(self, found) if found else self
        if not found or found[0].message != self.last:  # A restore or a failover has lost it.
            return Accounts().refreshed(events)
        return project_accounts(self, found[1:]) if found[1:] else self

    def named(self, name: str) -> Account:
        if name not in self.by_name:
            shown = (
                name if ACCOUNT_NAME.fullmatch(name) else "of that name"
            )  # It might be a token, misplaced.
            raise NotFound(f"There is no account {shown}. To list them: indexledger account list")
        return self.by_name[name]

    def tokens_of(self, name: str) -> list[Token]:
        return [token for token in self.tokens.values() if token.account == name]

    def authenticate(self, secret: str, now: datetime) -> Token:
        if not secret:
            raise Unauthenticated(
                "This server needs a token: give --token-file or INDEXLEDGER_TOKEN, "
                "or send the metadata `authorization: Bearer TOKEN`."
            )
        parts = TOKEN.fullmatch(secret)
        token = self.tokens.get(parts[1]) if parts else None
        if token is None or not secrets.compare_digest(token.sha256, token_digest(secret)):
            raise Unauthenticated(UNKNOWN_TOKEN)
        self.holder(token.id, now)
        return token

    def holder(self, token_id: str, now: datetime) -> Account:
        """The account of a token that is still valid."""
        if (token := self.tokens.get(token_id)) is None:
            raise Unauthenticated(UNKNOWN_TOKEN)
        if (status := token.status(now)) != "valid":
            raise Unauthenticated(
                f"Token {token.id} of {token.account} is {status}. "
                f"An admin can issue another: indexledger account rotate {token.account}"
            )
        return self.by_name[token.account]

    def last_tokens(self, now: datetime) -> dict[str, Token]:
        """By account: the token that it can use longest, or that ran out within the period of notice."""
        kept = (
            token for token in self.tokens.values() if not token.revoked and token.expires_at > now - NOTICE
        )
        return {token.account: token for token in sorted(kept, key=lambda token: token.expires_at)}

    def admin_until(self, now: datetime) -> datetime | None:
        """When the last valid admin token expires."""
        valid = (token for token in self.tokens.values() if token.status(now) == "valid")
        return max((t.expires_at for t in valid if self.by_name[t.account].role == "admin"), default=None)


def project_accounts(before: Accounts | None, events: Iterable[MessageEvent]) -> Accounts:
    before = before or Accounts()
    accounts, tokens = dict(before.by_name), dict(before.tokens)
    version, has_had_admin, last = before.version, before.has_had_admin, before.last
    for event in (event.message for event in events):
        version, name, last = event.version, event.WhichOneof("payload") or "", event
        if name in ("account_created", "account_changed"):
            new = getattr(event, name)
            accounts[new.account] = Account(
                new.account,
                new.role,
                frozenset(new.indices) or None,
                frozenset(new.kinds) or None,
                new.compositions,
            )
            has_had_admin |= new.role == "admin"
        elif name == "token_issued":
            issued = event.token_issued
            span = event.recorded_at.ToDatetime(UTC), issued.expires_at.ToDatetime(UTC)
            tokens[issued.token_id] = Token(issued.token_id, issued.account, issued.sha256, *span)
        elif name == "token_revoked":
            tokens[event.token_revoked.token_id] = _ended(tokens, event.token_revoked)
    return Accounts(accounts, tokens, version, has_had_admin, last)


def _ended(tokens: Mapping[str, Token], revoked: pb.TokenRevoked) -> Token:
    token = tokens[revoked.token_id]
    if revoked.HasField("grace_until"):
        return replace(token, expires_at=min(token.expires_at, revoked.grace_until.ToDatetime(UTC)))
    return replace(token, revoked=True)


def token_digest(secret: str) -> str:
    # 256 random bits cannot be guessed from a plain hash, so a slow one would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
