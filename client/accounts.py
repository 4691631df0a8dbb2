"""Accounts and their tokens."""

from collections.abc import Iterable
from datetime import timedelta
from functools import cached_property
from typing import cast

from google.protobuf.duration_pb2 import Duration

from indexledger.client.arguments import Moment
from indexledger.client.calling import Calling, listed, moment, new_id
from indexledger.client.rows import Rows
from indexledger.v1 import accounts_pb2 as pb
from indexledger.v1.accounts_pb2_grpc import AccountServiceStub


def _duration(period: timedelta | None) -> Duration | None:
    return None if period is None else Duration(seconds=round(period.total_seconds()))


class Accounts(Calling):
    """A new token is in its first answer only: the answer to a retry has none."""

    @cached_property
    def _accounts(self) -> AccountServiceStub:
        return cast(AccountServiceStub, AccountServiceStub(self.channel))

    def who_am_i(self) -> pb.WhoAmIResponse:
        return self._ask(self._accounts.WhoAmI, pb.WhoAmIRequest())

    def accounts(self, *, known_at: Moment = None) -> Rows[pb.Account]:
        request = pb.ListAccountsRequest(known_at=moment(known_at))
        return self._rows(self._accounts.ListAccounts, request, "accounts", pb.Account)

    def create_account(
        self,
        name: str,
        role: str,
        *,
        indices: str | Iterable[str] = (),
        lifetime: timedelta | None = None,
        kinds: str | Iterable[str] = (),
        compositions: bool = False,
        request_id: str = "",
    ) -> pb.CreateAccountResponse:
        """`kinds` are the only kinds of fact that it may record. `compositions` is for a subscriber."""
        request = pb.CreateAccountRequest(
            request_id=new_id(request_id),
            name=name,
            role=role,
            indices=listed(indices),
            kinds=listed(kinds),
            compositions=compositions,
            lifetime=_duration(lifetime),
        )
        return self._ask(self._accounts.CreateAccount, request)

    def update_account(
        self,
        name: str,
        *,
        role: str = "",
        indices: str | Iterable[str] = (),
        all_indices: bool = False,
        kinds: str | Iterable[str] = (),
        all_kinds: bool = False,
        compositions: bool | None = None,
        allow_no_admin: bool = False,
        unchanged_since: int = 0,
        request_id: str = "",
    ) -> pb.UpdateAccountResponse:
        request = pb.UpdateAccountRequest(
            request_id=new_id(request_id),
            unchanged_since=unchanged_since,
            name=name,
            role=role,
            indices=listed(indices),
            all_indices=all_indices,
            kinds=listed(kinds),
            all_kinds=all_kinds,
            compositions=compositions,
            allow_no_admin=allow_no_admin,
        )
        return self._ask(self._accounts.UpdateAccount, request)

    def rotate_token(
        self,
        name: str,
        *,
        lifetime: timedelta | None = None,
        grace: timedelta | None = None,
        unchanged_since: int = 0,
        request_id: str = "",
    ) -> pb.RotateTokenResponse:
        """The account's other tokens end at once, or after `grace`."""
        request = pb.RotateTokenRequest(
            request_id=new_id(request_id),
            unchanged_since=unchanged_since,
            name=name,
            lifetime=_duration(lifetime),
            grace=_duration(grace),
        )
        return self._ask(self._accounts.RotateToken, request)

    def revoke_tokens(
        self,
        name: str,
        token_id: str = "",
        *,
        reason: str = "",
        allow_no_admin: bool = False,
        unchanged_since: int = 0,
        request_id: str = "",
    ) -> pb.RevokeTokensResponse:
        """One token, or all of the account's."""
        request = pb.RevokeTokensRequest(
            request_id=new_id(request_id),
            unchanged_since=unchanged_since,
            name=name,
            token_id=token_id,
            reason=reason,
            allow_no_admin=allow_no_admin,
        )
        return self._ask(self._accounts.RevokeTokens, request)
