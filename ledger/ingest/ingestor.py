"""Feeds' batches wait in a bounded queue, and one thread commits all that are waiting together."""

import logging
import threading
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from datetime import datetime
from typing import NamedTuple, Self

from prometheus_client import CollectorRegistry

from indexledger.domain.errors import Refusal, Unavailable
from indexledger.ledger.application import Ledger
from indexledger.ledger.commit import Caller, Commit
from indexledger.ledger.ingest.batches import check_shape, record_batches
from indexledger.ledger.ingest.metrics import IngestMetrics
from indexledger.v1.live_pb2 import IngestRequest, IngestResponse

MOST_WAITING = 128
MOST_TRADES_WAITING = 250_000  # Also the most in one commit, so a round never waits long for its turn.
CATCH_UP_SECONDS = 1.0

logger = logging.getLogger("indexledger.ingest")


class _Waiting(NamedTuple):
    caller: Caller
    batch: IngestRequest
    answer: Future[IngestResponse]
    arrived: datetime


def _recorded(
    commit: Commit, batches: list[tuple[Caller, IngestRequest]]
) -> Sequence[tuple[IngestResponse | Refusal, bool]]:
    """Each answer with the hash of its position."""
    answers = record_batches(commit, batches)
    commit.flush()
    for answer, _ in answers:
        if isinstance(answer, IngestResponse):
            answer.hash = commit.log.mark(answer.position).digits
    return answers


def ingest_now(ledger: Ledger, caller: Caller, batch: IngestRequest) -> IngestResponse:
    """One batch in a commit of its own, on the caller's thread."""
    check_shape(batch)
    with ledger.write(caller) as commit:
        [(answer, _)] = _recorded(commit, [(caller, batch)])
    if isinstance(answer, Refusal):
        raise answer
    return answer


class Ingestor:
    """It runs from when it is made until it is closed."""

    def __init__(
        self, ledger: Ledger, registry: CollectorRegistry | None = None, most_waiting: int = MOST_WAITING
    ) -> None:
        self._ledger, self._metrics, self._most_waiting = ledger, IngestMetrics(registry), most_waiting
        self._waiting: deque[_Waiting] = deque()
        self._weight, self._closed, self._changed = 0, False, threading.Condition()
        self._in_hand: datetime | None = None  # When the oldest batch that is being committed arrived.
        self._held_up: tuple[datetime, float] | None = None  # The same after a slow commit, and until when.
        self._metrics.waiting.set_function(self._waiting.__len__)
        self._thread = threading.Thread(target=self._run, name="ingest", daemon=True)
        self._thread.start()

    def offer(self, caller: Caller, batch: IngestRequest) -> Future[IngestResponse] | None:
        """As `submit`, but returns None at once if the queue is full."""
        check_shape(batch)
        with self._changed:
            if self._closed:
                raise Unavailable("The server is stopping. Send the batch again when it is back.")
            if len(self._waiting) >= self._most_waiting or self._weight >= MOST_TRADES_WAITING:
                return None
            self._waiting.append(waiting := _Waiting(caller, batch, Future(), self._ledger.clock()))
            # A cancellation is a search, and costs about as much as a few hundred trades.
            searches = len(batch.cancellations) + len(batch.amendments)
            self._weight += len(batch.time) + len(batch.rates) + 250 * searches
            self._changed.notify_all()
        return waiting.answer

    def submit(self, caller: Caller, batch: IngestRequest) -> Future[IngestResponse]:
        """Waits while the queue is full. The answer comes once the batch is durable."""
        with self._changed:
            while (answer := self.offer(caller, batch)) is None:
                self._changed.wait()
        return answer

    def backlog_since(self) -> datetime | None:
        """Everything that arrived before this time is on record. None if nothing waits."""
        with self._changed:
            if self._held_up and time.monotonic() < self._held_up[1]:
                return self._held_up[0]
            return self._in_hand or (self._waiting[0].arrived if self._waiting else None)

    def close(self) -> None:
        """What is waiting is committed first."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if not self._waiting:
                    return
                group, self._weight = list(self._waiting), 0
                self._waiting.clear()
                self._in_hand, began = group[0].arrived, time.monotonic()
                self._changed.notify_all()
            if group := [waiting for waiting in group if waiting.answer.set_running_or_notify_cancel()]:
                self._commit(group)
            with self._changed:
                # A feed whose window has filled up meanwhile is still holding ticks back.
                if self._in_hand and time.monotonic() - began > CATCH_UP_SECONDS:
                    self._held_up = self._in_hand, time.monotonic() + CATCH_UP_SECONDS
                self._in_hand = None

    def _commit(self, group: list[_Waiting]) -> None:
        try:
            with self._ledger.write(group[0].caller) as commit:
                answers = _recorded(commit, [(waiting.caller, waiting.batch) for waiting in group])
        except Exception as error:
            if len(group) > 1 and not isinstance(error, Unavailable):
                for waiting in group:  # One batch's fault must not fail the others.
                    self._commit([waiting])
                return
            logger.error("Batches not recorded: %s", error, exc_info=not isinstance(error, Refusal))
            for waiting in group:
                waiting.answer.set_exception(error)
            return
        self._count([answer for answer, first in answers if first and isinstance(answer, IngestResponse)])
        for waiting, (answer, _) in zip(group, answers, strict=True):
            if isinstance(answer, Refusal):
                waiting.answer.set_exception(answer)
            else:
                waiting.answer.set_result(answer)

    def _count(self, answers: list[IngestResponse]) -> None:
        for result in ("recorded", "unchanged", "late", "rates", "cancelled", "amended"):
            self._metrics.inputs.labels(result).inc(sum(getattr(answer, result) for answer in answers))
        for answer in answers:
            if count := len(answer.rejected):
                self._metrics.inputs.labels("rejected").inc(count)
                fields = {"request_id": answer.request_id, "rejected": count, "position": answer.position}
                logger.warning("Input disregarded: %s", answer.rejected[0].reason, extra=fields)
