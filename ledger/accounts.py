"""Accounts and their tokens: a fold over the `accounts` stream, and the commands that extend it."""

import hashlib
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

from sqlalchemy import select

from indexledger.domain.errors import AlreadyExists, Invalid, NotFound, OverLimit, Refusal, Unauthenticated
from indexledger.ledger.commit import Commit
from indexledger.ledger.log import Log, events
from indexledger.ledger.view import LedgerView
from indexledger.v1 import accounts_pb2 as pb
from indexledger.v1.events_pb2 import Event

STREAM = "accounts"
ROLES = ("reader", "auditor", "feed", "operations", "design", "supervisor", "admin")
DEFAULT_LIFETIME = timedelta(days=365)
LONGEST_LIFETIME = timedelta(days=3660)
MOST_INDICES = 1000
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")
_TOKEN = re.compile(r"ilt_([0-9a-f]{12})_[0-9a-f]{64}")
_NEWER = (
    "SELECT state FROM stored_events WHERE originator_id = ? AND originator_version > ? "
    "ORDER BY originator_version"
)


@dataclass(frozen=True, slots=True)
class Account:
    name: str
    role: str
    indices: frozenset[str] | None = None  # None for all.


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


@dataclass(frozen=True)
class Accounts:
    by_name: Mapping[str, Account] = field(default_factory=dict)
    tokens: Mapping[str, Token] = field(default_factory=dict)
    version: int = 0
    has_had_admin: bool = False

    @classmethod
    def of(cls, view: LedgerView) -> "Accounts":
        query = select(events.c.state).where(events.c.originator_id == STREAM, events.c.id <= view.position)
        return cls().after(view.connection.execute(query.order_by(events.c.originator_version)).scalars())

    def refreshed(self, log: Log) -> "Accounts":
        """One look-up by key: cheap enough for every call, so a revocation counts at once."""
        rows = log.fetch(_NEWER, (STREAM, self.version))
        return self.after(state for (state,) in rows) if rows else self

    def after(self, states: Iterable[bytes]) -> "Accounts":
        accounts, tokens = dict(self.by_name), dict(self.tokens)
        version, has_had_admin = self.version, self.has_had_admin
        for event in map(Event.FromString, states):
            version, name = event.version, event.WhichOneof("payload") or ""
            if name in ("account_created", "account_changed"):
                new = getattr(event, name)
                accounts[new.account] = Account(new.account, new.role, frozenset(new.indices) or None)
                has_had_admin |= new.role == "admin"
            elif name == "token_issued":
                issued = event.token_issued
                span = event.recorded_at.ToDatetime(UTC), issued.expires_at.ToDatetime(UTC)
                tokens[issued.token_id] = Token(issued.token_id, issued.account, issued.sha256, *span)
            elif name == "token_revoked":
                tokens[event.token_revoked.token_id] = _ended(tokens, event.token_revoked)
        return Accounts(accounts, tokens, version, has_had_admin)

    def named(self, name: str) -> Account:
        if name not in self.by_name:
            shown = name if _NAME.fullmatch(name) else "of that name"  # It might be a token, misplaced.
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
        parts = _TOKEN.fullmatch(secret)
        token = self.tokens.get(parts[1]) if parts else None
        if token is None or not secrets.compare_digest(token.sha256, _digest(secret)):
            raise Unauthenticated("This ledger does not know that token. Ask an admin for one.")
        self.holder(token.id, now)
        return token

    def holder(self, token_id: str, now: datetime) -> Account:
        """The account of a token that is still valid."""
        token = self.tokens[token_id]
        if (status := token.status(now)) != "valid":
            raise Unauthenticated(
                f"Token {token.id} of {token.account} is {status}. "
                f"An admin can issue another: indexledger account rotate {token.account}"
            )
        return self.by_name[token.account]

    def admin_until(self, now: datetime) -> datetime | None:
        """When the last valid admin token expires."""
        valid = (token for token in self.tokens.values() if token.status(now) == "valid")
        return max((t.expires_at for t in valid if self.by_name[t.account].role == "admin"), default=None)


def _ended(tokens: Mapping[str, Token], revoked: pb.TokenRevoked) -> Token:
    token = tokens[revoked.token_id]
    if revoked.HasField("grace_until"):
        return replace(token, expires_at=min(token.expires_at, revoked.grace_until.ToDatetime(UTC)))
    return replace(token, revoked=True)


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed from a plain hash, so a slow one would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


def _append(commit: Commit, event: Event) -> None:
    event.day = commit.now.date().isoformat()
    commit.append(STREAM, event)


def create_account(
    commit: Commit, name: str, role: str, indices: Sequence[str] = (), lifetime: timedelta | None = None
) -> str:
    """Returns its first token, which is kept nowhere."""
    if not _NAME.fullmatch(name):
        raise Invalid("An account's name is 1 to 64 letters, digits, dots, hyphens, underscores or @.")
    _check_rights(commit.view, role, indices)
    for other in Accounts.of(commit.view).by_name:
        if other.casefold() == name.casefold():
            raise AlreadyExists(
                f"There is already an account {other}. For a new token: indexledger account rotate {other}"
            )
    created = pb.AccountCreated(account=name, role=role, indices=sorted(set(indices)))
    _append(commit, Event(account_created=created))
    return _issue(commit, name, lifetime)


def change_account(commit: Commit, changed: Account, allow_no_admin: bool = False) -> None:
    before, indices = Accounts.of(commit.view), sorted(changed.indices or ())
    _check_rights(commit.view, changed.role, indices)
    if before.named(changed.name) != changed:
        event = pb.AccountChanged(account=changed.name, role=changed.role, indices=indices)
        _append(commit, Event(account_changed=event))
        _keep_an_admin(commit, before, allow_no_admin)


def rotate_token(
    commit: Commit, name: str, lifetime: timedelta | None = None, grace: timedelta = timedelta(0)
) -> str:
    accounts = Accounts.of(commit.view)
    accounts.named(name)
    if not timedelta(0) <= grace <= LONGEST_LIFETIME:
        raise Invalid(f"A grace period is from 0 to {LONGEST_LIFETIME.days} days.")
    for token in accounts.tokens_of(name):
        if token.status(commit.now) == "valid":
            revoked = pb.TokenRevoked(account=name, token_id=token.id, reason="rotated")
            if grace:
                revoked.grace_until.FromDatetime(commit.now + grace)
            _append(commit, Event(token_revoked=revoked))
    return _issue(commit, name, lifetime)


def revoke_tokens(
    commit: Commit, name: str, token_id: str = "", reason: str = "", allow_no_admin: bool = False
) -> None:
    before = Accounts.of(commit.view)
    before.named(name)
    tokens = [token for token in before.tokens_of(name) if token_id in ("", token.id)]
    if not tokens:
        raise NotFound(f"{name} has no token with that id. To list the ids: indexledger account list")
    reason = _TOKEN.sub(r"token \1", reason)  # "Leaked: <the token>" must not enter the log.
    for token in tokens:
        if not token.revoked:
            revoked = pb.TokenRevoked(account=name, token_id=token.id, reason=reason)
            _append(commit, Event(token_revoked=revoked))
    _keep_an_admin(commit, before, allow_no_admin)


def _issue(commit: Commit, name: str, lifetime: timedelta | None) -> str:
    lifetime = DEFAULT_LIFETIME if lifetime is None else lifetime
    if not timedelta(0) < lifetime <= LONGEST_LIFETIME:
        raise Invalid(f"A token's lifetime is more than nothing, and at most {LONGEST_LIFETIME.days} days.")
    token_id = secrets.token_hex(6)
    secret = f"ilt_{token_id}_{secrets.token_hex(32)}"
    issued = pb.TokenIssued(account=name, token_id=token_id, sha256=_digest(secret))
    issued.expires_at.FromDatetime(commit.now + lifetime)
    _append(commit, Event(token_issued=issued))
    return secret


def _check_rights(view: LedgerView, role: str, indices: Sequence[str]) -> None:
    if role not in ROLES:
        raise Invalid(f"An account's role is one of: {', '.join(ROLES)}.")
    if indices and role != "reader":
        raise Invalid("Only a reader can be limited to indices. Give the role reader, or all indices.")
    if len(indices) > MOST_INDICES:
        raise OverLimit(f"A reader can be limited to at most {MOST_INDICES} indices.")
    if not all(code.strip() and code.isprintable() and len(code) <= 64 for code in indices):
        raise Invalid("An index code is blank, unprintable or too long.")
    for definition in view.definitions() if indices else ():
        for code in set(indices) & set(definition.series[1:]):
            raise Invalid(f"{code} is a series of {definition.code}. Name the index: its series go with it.")


def _keep_an_admin(commit: Commit, before: Accounts, allowed: bool) -> None:
    if (
        not allowed
        and before.admin_until(commit.now)
        and not Accounts.of(commit.view).admin_until(commit.now)
    ):
        raise Refusal(
            "That would leave no admin with a valid token. Create another admin first, or rotate the token. "
            "To go ahead, add --allow-no-admin: accounts can then be changed only with --db."
        )
