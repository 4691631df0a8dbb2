"""Makes writes safe to retry: the first answer is stored with the commit, and a retry gets it back."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Generic, TypeVar, cast

from google.protobuf.message import Message

from indexledger.api.calls import Call
from indexledger.api.requests import fields
from indexledger.api.requests.digest import digests
from indexledger.domain.errors import AlreadyExists, Invalid, OutOfDate, Refusal
from indexledger.ledger.collector import collector_paused
from indexledger.ledger.commit import Commit
from indexledger.ledger.queries.summaries import summary_of
from indexledger.ledger.routine import out_of_date
from indexledger.projections.catalog import catalog

R = TypeVar("R", bound=Message)
LONGEST_REQUEST_ID = 128


class _Undo(Exception):
    """Rolls a commit back, and carries the answer out of it."""

    def __init__(self, answer: Any) -> None:
        self.answer = answer


class Write(Generic[R]):
    def __init__(
        self,
        call: Call,
        request: Any,
        kind: type[R],
        file_hashes: Iterable[str] = (),
        concerns: out_of_date.Concerns = out_of_date.facts_and_steps,
    ) -> None:
        """`concerns` finds what makes a request with `unchanged_since` out of date."""
        fields.check_text(request)
        if len(request.request_id) > LONGEST_REQUEST_ID or not request.request_id.isprintable():
            raise Invalid(
                f"A request id is a line of at most {LONGEST_REQUEST_ID} characters, such as a UUID."
            )
        self.caller = replace(call.caller, request_id=request.request_id)
        self._ledger = call.ledger
        self._kind = kind
        self._concerns, self._is_told = concerns, call.is_insider or call.caller.role == "admin"
        self._since: int = getattr(request, "unchanged_since", 0)
        self._dry_run = getattr(request, "dry_run", False)
        self._is_kept = bool(request.request_id) and not self._dry_run
        digest, self._former_digest = digests(request, list(file_hashes))
        self._key = (call.caller.account, request.request_id, digest)

    def _first_answer(self, recall: Callable[[str, str, bytes], bytes | None]) -> R | None:
        try:
            stored = recall(*self._key)
        except AlreadyExists:
            stored = recall(*self._key[:2], self._former_digest)
        return None if stored is None else self._kind.FromString(stored)

    def recall(self) -> R | None:
        return self._first_answer(self._ledger.log.recall) if self._is_kept else None

    def remember(self, commit: Commit, answer: R) -> None:
        """Inside `once`. If a retry that ran beside this one came first, this commit is undone."""
        if self._is_kept:
            if (first := self._first_answer(commit.log.recall)) is not None:
                raise _Undo(first)
            commit.log.remember(*self._key, answer.SerializeToString())

    def once(self, act: Callable[[], R]) -> R:
        """`act` makes its own commits, and calls `remember` in the one that decides."""
        if (first := self.recall()) is not None:
            return first
        try:
            with collector_paused(wholly=False):
                return act()
        except _Undo as undone:
            answer: R = undone.answer
            return answer
        except Refusal:
            if (first := self.recall()) is None:
                raise
            return first

    def require_unchanged(self, commit: Commit, own: int = 0) -> None:
        """`own` is the position after this request's previous commit, if it takes several."""
        if not self._since:
            return
        since, head = own or self._since, commit.log.head.position
        if not 0 < since <= head:
            raise OutOfDate(f"The ledger has no position {since}: it is at {head}. Look again.")
        for event in self._concerns(commit.view, catalog.c.position.between(since + 1, head)):
            what = f" {event.actor.account}, at {event.position}: {summary_of(event)}." * self._is_told
            raise OutOfDate(f"The ledger has changed since position {since}.{what}\nLook again, then decide.")

    def _finish(self, commit: Commit, answer: Any) -> R:
        self.require_unchanged(commit)
        if self._dry_run:
            answer.position = commit.log.head.position
            raise _Undo(answer)
        answer.position = commit.position
        self.remember(commit, answer)
        return cast(R, answer)

    def commit(self, work: Callable[[Commit], R]) -> R:
        """Inside `once`: one commit, which a dry run rolls back. It fills in the answer's position."""
        with self._ledger.write(self.caller) as commit:
            return self._finish(commit, work(commit))

    def prepare(self, work: Callable[[Commit], R]) -> R:
        """As `commit`, for work that may be long. It may be run more than once."""
        from indexledger.ledger.drafts.draft import drafting
        from indexledger.ledger.drafts.preparing import record

        if not self._ledger.is_served:  # Nothing waits, and a draft would write everything twice.
            return self.commit(work)
        if self._dry_run:
            with drafting(self._ledger, self.caller) as draft:
                answer: Any = work(draft)
                answer.position = draft.base
                return cast(R, answer)
        return record(self._ledger, self.caller, work, self._finish)

    def run(self, work: Callable[[Commit], R], *, long: bool = False) -> R:
        return self.once(lambda: self.prepare(work) if long else self.commit(work))

    def conclude(self, answer: R) -> R:
        """Inside `once`: keep the answer of work that took several commits, each safe to repeat."""
        if self._is_kept:
            with self._ledger.write(self.caller) as commit:
                self.remember(commit, answer)
        return answer
