"""The account service."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

from indexledger.api.access.authority import KINDS
from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.paging import paged
from indexledger.api.requests.writing import Write
from indexledger.domain.errors import Invalid
from indexledger.domain.roles import ACCOUNT_READERS, ROLES
from indexledger.ledger import accounts
from indexledger.ledger.aggregates.accounts import Accounts
from indexledger.ledger.commit import Commit
from indexledger.ledger.routine import out_of_date
from indexledger.v1 import accounts_pb2 as pb

ADMIN = {"admin"}
Issued = TypeVar("Issued", pb.CreateAccountResponse, pb.RotateTokenResponse)


def _described(known: Accounts, name: str, now: datetime) -> pb.Account:
    account = known.named(name)
    described = pb.Account(
        name=name,
        role=account.role,
        indices=sorted(account.indices or ()),
        kinds=sorted(account.kinds or ()),
        compositions=account.compositions,
    )
    for token in known.tokens_of(name):
        span = {"issued_at": token.issued_at, "expires_at": token.expires_at}
        described.tokens.add(token_id=token.id, status=token.status(now), **span)
    return described


def _now(commit: Commit, name: str) -> pb.Account:
    return _described(commit.view.repository().accounts(), name, commit.now)


def _period(request: Any, field: str) -> timedelta | None:
    if not request.HasField(field):
        return None
    most = accounts.LONGEST_LIFETIME.total_seconds() + 1  # Enough to be refused, and no overflow.
    period = getattr(request, field)
    return timedelta(seconds=max(-most, min(most, period.seconds + period.nanos / 1e9)))


def _kinds(request: pb.CreateAccountRequest | pb.UpdateAccountRequest) -> list[str]:
    return [fields.one_of("A kind", kind, KINDS) for kind in request.kinds]


def _issuing(call: Call, request: Any, kind: type[Issued], issue: Callable[[Commit], str]) -> Issued:
    """The answer that is kept for retries has no token in it."""
    secrets: list[str] = []

    def work(commit: Commit) -> Issued:
        secrets.append(issue(commit))
        return kind(account=_now(commit, request.name))

    answer = Write(call, request, kind, concerns=out_of_date.accounts).run(work)
    if secrets and answer.account.tokens[-1].token_id in secrets[0]:
        answer.token = secrets[0]
    return answer


@method("AccountService/CreateAccount", ADMIN, writes=True)
def create_account(call: Call, request: pb.CreateAccountRequest) -> pb.CreateAccountResponse:
    limits = _kinds(request), request.compositions
    given = (request.name, request.role, request.indices, _period(request, "lifetime"), *limits)
    return _issuing(call, request, pb.CreateAccountResponse, lambda c: accounts.create_account(c, *given))


@method("AccountService/RotateToken", ADMIN, writes=True)
def rotate_token(call: Call, request: pb.RotateTokenRequest) -> pb.RotateTokenResponse:
    given = (request.name, _period(request, "lifetime"), _period(request, "grace") or timedelta(0))
    return _issuing(call, request, pb.RotateTokenResponse, lambda c: accounts.rotate_token(c, *given))


@method("AccountService/UpdateAccount", ADMIN, writes=True)
def update_account(call: Call, request: pb.UpdateAccountRequest) -> pb.UpdateAccountResponse:
    if request.all_indices and request.indices:
        raise Invalid("Name some indices, or ask for all of them, not both.")
    if request.all_kinds and request.kinds:
        raise Invalid("Name some kinds, or ask for all of them, not both.")

    def work(commit: Commit) -> pb.UpdateAccountResponse:
        old = commit.view.repository().accounts().named(request.name)
        indices = None if request.all_indices else frozenset(request.indices) or old.indices
        kinds, role = (
            None if request.all_kinds else frozenset(_kinds(request)) or old.kinds,
            request.role or old.role,
        )
        kept = old.compositions and role == old.role
        compositions = request.compositions if request.HasField("compositions") else kept
        new = replace(old, role=role, indices=indices, kinds=kinds, compositions=compositions)
        accounts.change_account(commit, new, request.allow_no_admin)
        return pb.UpdateAccountResponse(account=_now(commit, request.name))

    return Write(call, request, pb.UpdateAccountResponse, concerns=out_of_date.accounts).run(work)


@method("AccountService/RevokeTokens", ADMIN, writes=True)
def revoke_tokens(call: Call, request: pb.RevokeTokensRequest) -> pb.RevokeTokensResponse:
    def work(commit: Commit) -> pb.RevokeTokensResponse:
        accounts.revoke_tokens(commit, request.name, request.token_id, request.reason, request.allow_no_admin)
        return pb.RevokeTokensResponse(account=_now(commit, request.name))

    return Write(call, request, pb.RevokeTokensResponse, concerns=out_of_date.accounts).run(work)


@method("AccountService/ListAccounts", ACCOUNT_READERS)
def list_accounts(call: Call, request: pb.ListAccountsRequest) -> pb.ListAccountsResponse:
    with paged(call, request, most=500) as page:
        known = page.view.repository().accounts()
        names, token = page.of(sorted(known.by_name))
        now = call.ledger.clock()
        if request.known_at.HasField("time"):
            now = request.known_at.time.ToDatetime(UTC)
        elif request.known_at.HasField("position") and names:
            now = page.view.reader.event(page.view.position).recorded_at.ToDatetime(UTC)
        listed = [_described(known, name, now) for name in names]
        return pb.ListAccountsResponse(position=page.view.position, accounts=listed, next_page_token=token)


@method("AccountService/WhoAmI", set(ROLES))
def who_am_i(call: Call, _: pb.WhoAmIRequest) -> pb.WhoAmIResponse:
    return pb.WhoAmIResponse(
        account=call.caller.account, role=call.caller.role, indices=sorted(call.indices or ())
    )
