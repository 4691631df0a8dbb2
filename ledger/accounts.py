"""Commands on accounts: creating and changing them, and issuing and revoking their tokens."""

import secrets
from collections.abc import Sequence
from datetime import timedelta

from indexledger.domain.errors import AlreadyExists, Invalid, NotFound, OverLimit, Refusal
from indexledger.domain.roles import ROLES
from indexledger.ledger.aggregates.accounts import ACCOUNT_NAME, TOKEN, Account, Accounts, token_digest
from indexledger.ledger.commit import Commit
from indexledger.ledger.view import LedgerView
from indexledger.projections.streams import ACCOUNTS
from indexledger.v1 import accounts_pb2 as pb
from indexledger.v1.events_pb2 import Event

DEFAULT_LIFETIME = timedelta(days=365)
LONGEST_LIFETIME = timedelta(days=3660)
MOST_INDICES = 1000


def _append(commit: Commit, event: Event) -> None:
    event.day = commit.now.date().isoformat()
    commit.append(ACCOUNTS, event)


def create_account(
    commit: Commit,
    name: str,
    role: str,
    indices: Sequence[str] = (),
    lifetime: timedelta | None = None,
    kinds: Sequence[str] = (),
    compositions: bool = False,
) -> str:
    """Returns its first token, which is kept nowhere."""
    if not ACCOUNT_NAME.fullmatch(name):
        raise Invalid("An account's name is 1 to 64 letters, digits, dots, hyphens, underscores or @.")
    _check_rights(commit.view, role, indices, compositions)
    for other in commit.view.repository().accounts().by_name:
        if other.casefold() == name.casefold():
            raise AlreadyExists(
                f"There is already an account {other}. For a new token: indexledger account rotate {other}"
            )
    created = pb.AccountCreated(
        account=name,
        role=role,
        indices=sorted(set(indices)),
        kinds=sorted(set(kinds)),
        compositions=compositions,
    )
    _append(commit, Event(account_created=created))
    return _issue(commit, name, lifetime)


def change_account(commit: Commit, changed: Account, allow_no_admin: bool = False) -> None:
    before, indices = commit.view.repository().accounts(), sorted(changed.indices or ())
    _check_rights(commit.view, changed.role, indices, changed.compositions)
    if before.named(changed.name) != changed:
        event = pb.AccountChanged(
            account=changed.name,
            role=changed.role,
            indices=indices,
            kinds=sorted(changed.kinds or ()),
            compositions=changed.compositions,
        )
        _append(commit, Event(account_changed=event))
        _keep_an_admin(commit, before, allow_no_admin)


def rotate_token(
    commit: Commit, name: str, lifetime: timedelta | None = None, grace: timedelta = timedelta(0)
) -> str:
    accounts = commit.view.repository().accounts()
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
    before = commit.view.repository().accounts()
    before.named(name)
    tokens = [token for token in before.tokens_of(name) if token_id in ("", token.id)]
    if not tokens:
        raise NotFound(f"{name} has no token with that id. To list the ids: indexledger account list")
    reason = TOKEN.sub(r"token \1", reason)  # "Leaked: <the token>" must not enter the log.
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
    issued = pb.TokenIssued(account=name, token_id=token_id, sha256=token_digest(secret))
    issued.expires_at.FromDatetime(commit.now + lifetime)
    _append(commit, Event(token_issued=issued))
    return secret


def _check_rights(view: LedgerView, role: str, indices: Sequence[str], compositions: bool) -> None:
    if role not in ROLES:
        raise Invalid(f"An account's role is one of: {', '.join(ROLES)}.")
    if indices and role not in ("reader", "subscriber"):
        raise Invalid(
            "Only a reader or a subscriber can be limited to indices. Give such a role, or all indices."
        )
    if role == "subscriber" and not indices:
        raise Invalid("A subscriber gets only the indices that its account lists. Name them with --index.")
    if compositions and role != "subscriber":
        raise Invalid("Compositions are allowed apart only to a subscriber.")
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
        and not commit.view.repository().accounts().admin_until(commit.now)
    ):
        raise Refusal(
            "That would leave no admin with a valid token. Create another admin first, or rotate the token. "
            "To go ahead, add --allow-no-admin: accounts can then be changed only with --db."
        )
