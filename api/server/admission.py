"""Admits calls: checks each one's token, position and rate, and ends those that lose their rights."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from indexledger.api.server.continuity import has_reached, seen_by
from indexledger.api.server.settings import Settings
from indexledger.domain.errors import HistoryChanged, OverLimit, Refusal, Unauthenticated, Unavailable
from indexledger.ledger.aggregates.accounts import Account, Accounts
from indexledger.ledger.application import Ledger
from indexledger.ledger.log.marks import Mark

T = TypeVar("T")
STOPPING = "This server is shutting down. Try again, or try another."
CUT_OFF = "This server cannot reach its database. Try again, or another."


@dataclass(eq=False)
class OpenCall:
    """One admitted call. A stream stays under watch, and can be ended from outside."""

    account: Account
    token_id: str
    seen: Mark  # The latest event that the client knows of.
    task: asyncio.Task[object] | None = None
    trailers: list[tuple[str, str]] = field(default_factory=list)
    ended: Refusal | None = None
    writes: bool = False
    is_stream: bool = True
    endless: bool = False  # It would not finish by itself in a shutdown.

    def end(self, refusal: Refusal) -> None:
        if self.task and not self.ended:
            self.ended = refusal
            self.task.cancel()


class Quota:
    """A limit on what is open at once, in all and for each account."""

    def __init__(self, what: str, most: int, most_an_account: int) -> None:
        self._what, self._most, self._most_an_account = what, most, most_an_account
        self._taken: Counter[str] = Counter()
        self._total = 0

    def take(self, account: str) -> None:
        if self._total >= self._most:
            raise OverLimit(
                f"This server is at its limit of {self._most} {self._what}. Try later, or another."
            )
        if self._taken[account] >= self._most_an_account:
            raise OverLimit(
                f"{account} is at its limit of {self._most_an_account} {self._what}. End one first."
            )
        self._taken[account] += 1
        self._total += 1

    def free(self, account: str) -> None:
        self._taken[account] -= 1
        self._total -= 1

    @contextmanager
    def held(self, account: str) -> Iterator[None]:
        self.take(account)
        try:
            yield
        finally:
            self.free(account)


class Admission:
    """Used on the event loop only. While `is_cut_off`, no call waits for the database."""

    def __init__(
        self, ledger: Ledger, settings: Settings, accounts: Accounts, is_cut_off: Callable[[], bool]
    ) -> None:
        self._ledger, self._settings, self._is_cut_off = ledger, settings, is_cut_off
        self.accounts = accounts
        self.stopping = False
        self.open_calls: set[OpenCall] = set()
        self.threads = ThreadPoolExecutor(2, "admit")  # Its own, so that a busy server still refuses quickly.
        self._read_at = 0.0
        self._waiting = 0
        self._allowance: dict[str, tuple[float, float]] = {}

    async def admit(self, metadata: Mapping[str, str | bytes]) -> OpenCall:
        if self.stopping:
            raise Unavailable(STOPPING)
        if self._is_cut_off():
            raise Unavailable(CUT_OFF)
        seen, changed = seen_by(metadata), None
        try:  # First, because a token that was just issued may not have reached this replica.
            if not await self.reach(seen):
                raise Unavailable(
                    f"This server has not reached position {seen.position}, which the client has seen. "
                    "Try again, or ask the writer."
                )
        except HistoryChanged as refusal:
            changed = refusal
            await self.reach(Mark(0, b""))
        scheme, _, secret = str(metadata.get("authorization", "")).partition(" ")
        token = self.accounts.authenticate(
            secret.strip() if scheme.lower() == "bearer" else "", self._ledger.clock()
        )
        self._count(token.account)
        if changed:
            raise changed
        return OpenCall(self.accounts.by_name[token.account], token.id, seen)

    async def reach(self, seen: Mark) -> bool:
        """Wait briefly for the database to hold a position, and bring the accounts up to date."""
        most = self._settings.limits.subscriptions + self._settings.limits.calls
        if self._waiting >= most:
            raise OverLimit(f"This server is at its limit of {most} calls waiting to start. Try again.")
        deadline, loop = time.monotonic() + self._settings.replica_wait, asyncio.get_running_loop()
        self._waiting += 1
        try:
            while not (found := await self._answer(loop.run_in_executor(self.threads, self._look, seen))):
                if time.monotonic() > deadline:
                    return False
                await asyncio.sleep(0.05)
        finally:
            self._waiting -= 1
        self.update_accounts(*found)
        return True

    async def _answer(self, asked: asyncio.Future[T]) -> T:
        while not (await asyncio.wait([asked], timeout=0.5))[0]:
            if self._is_cut_off():
                asked.cancel()
                raise Unavailable(CUT_OFF)
        return asked.result()

    def _look(self, seen: Mark) -> tuple[Accounts, float] | None:
        if not has_reached(self._ledger, seen):
            return None
        began = time.monotonic()
        return self.accounts.refreshed(self._ledger.events), began

    def update_accounts(self, accounts: Accounts, read_at: float) -> None:
        """The latest reading counts, not the highest version: a restore can lower that."""
        if read_at >= self._read_at:
            is_new, self.accounts, self._read_at = accounts.last != self.accounts.last, accounts, read_at
            if is_new:
                self.check_rights()

    def _count(self, account: str) -> None:
        limits, now = self._settings.limits, time.monotonic()
        left, then = self._allowance.get(account, (limits.call_burst, now))
        left = min(limits.call_burst, left + (now - then) * limits.calls_a_second)
        if left < 1:
            raise OverLimit(
                f"{account} is over its limit of {limits.calls_a_second:g} calls a second. Slow down."
            )
        self._allowance[account] = left - 1, now

    @contextmanager
    def watching(self, admitted: OpenCall) -> Iterator[None]:
        """Inside, `admitted.end` raises its refusal."""
        admitted.task = task = asyncio.current_task()
        self.open_calls.add(admitted)
        try:
            if self.stopping:
                raise Unavailable(STOPPING)
            yield
        except asyncio.CancelledError:
            if not (admitted.ended and task) or task.uncancel():
                raise
            raise admitted.ended from None
        finally:
            admitted.task = None
            self.open_calls.remove(admitted)

    def check_rights(self) -> None:
        """End the streams of tokens that are revoked or expired, and of accounts whose rights changed."""
        now = self._ledger.clock()
        for admitted in (admitted for admitted in self.open_calls if admitted.is_stream):
            try:
                if not admitted.ended and self.accounts.holder(admitted.token_id, now) != admitted.account:
                    admitted.end(
                        Unavailable(f"The rights of {admitted.account.name} have changed. Call again.")
                    )
            except Unauthenticated as refusal:
                admitted.end(refusal)

    def end_all(self, refusal: Refusal) -> None:
        for admitted in self.open_calls:
            admitted.end(refusal)
