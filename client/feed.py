"""Sending ticks. A batch is kept until it is acknowledged, and sent again after a break."""

import threading
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from indexledger.client.calling import Calling
from indexledger.client.errors import InvalidError, LedgerError, UnavailableError, translated
from indexledger.client.resuming import Resuming
from indexledger.v1.feed_pb2_grpc import FeedServiceStub
from indexledger.v1.live_pb2 import IngestRequest, IngestResponse

WINDOW = 128


class _Window:
    """The batches that have no answer yet. Iterating starts at the oldest, and ends any earlier iteration."""

    def __init__(self, window: int) -> None:
        self.failure: BaseException | None = None
        self.last: IngestResponse | None = None  # The answer with the highest position.
        self._window = window
        self._unanswered: deque[IngestRequest] = deque()
        self._answered = 0
        self._pass = 0
        self._exhausted = self._closed = False
        self._changed = threading.Condition()

    def fill(self, batches: Iterable[IngestRequest]) -> None:
        """On a thread of its own: a live source blocks, and must outlast any one connection."""
        try:
            for batch in batches:
                kept = IngestRequest()
                kept.CopyFrom(batch)
                kept.request_id = kept.request_id or uuid.uuid4().hex
                with self._changed:
                    self._unanswered.append(kept)
                    self._changed.notify_all()
                    self._changed.wait_for(lambda: len(self._unanswered) < self._window or self._closed)
                    if self._closed:
                        return
        except BaseException as error:
            self.failure = error
        finally:
            with self._changed:
                self._exhausted = True
                self._changed.notify_all()

    def __iter__(self) -> Iterator[IngestRequest]:
        with self._changed:
            self._pass += 1
            self._changed.notify_all()
            return self._batches(self._pass, self._answered)

    def _batches(self, number: int, sent: int) -> Iterator[IngestRequest]:
        while True:
            with self._changed:
                while self._pass == number and sent - self._answered == len(self._unanswered):
                    if self._exhausted:
                        return
                    self._changed.wait()
                if self._pass != number:
                    return
                batch = self._unanswered[sent - self._answered]
            yield batch
            sent += 1

    def acknowledge(self, answer: IngestResponse) -> None:
        with self._changed:
            if not self._unanswered or self._unanswered[0].request_id != answer.request_id:
                raise LedgerError("The server answered a batch out of turn.", "INTERNAL")
            self._unanswered.popleft()
            self._answered += 1
            self.last = answer if not self.last or answer.position >= self.last.position else self.last
            self._changed.notify_all()

    @property
    def is_done(self) -> bool:
        with self._changed:
            return self._exhausted and not self._unanswered

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._pass += 1
            self._changed.notify_all()


class Feeding(Calling):
    def ingest(
        self, batches: Iterable[IngestRequest], *, window: int = WINDOW, patience: float | None = None
    ) -> Iterator[IngestResponse]:
        """One answer for each batch, in order, once it is durable. Nothing is sent until you iterate.

        At most `window` batches are unanswered. After a break it tries for `patience` seconds, by default
        for ever. After `HistoryChangedError`, send again the batches that had no answer, or one with a
        position beyond its `kept_position`.
        """
        if window < 1:
            raise InvalidError("A window holds at least one batch.")
        pending, resuming = _Window(window), Resuming(self.channel, patience)
        threading.Thread(target=pending.fill, args=(batches,), name="feed", daemon=True).start()
        try:
            while not pending.is_done:
                try:
                    yield from self._one_stream(pending, resuming)
                except LedgerError as error:
                    resuming.pause(error)
        finally:
            pending.close()
        if pending.failure:
            raise pending.failure

    def _one_stream(self, pending: Any, resuming: Resuming) -> Iterator[IngestResponse]:
        from indexledger.client.connection import SEEN_HASH, SEEN_POSITION, Connection

        with translated():
            requests = pending if isinstance(self.channel, Connection) else iter(pending)
            last = pending.last  # Not the connection's mark, which a restore seen by another call clears.
            seen = ((SEEN_POSITION, str(last.position)), (SEEN_HASH, last.hash)) if last else ()
            answers = FeedServiceStub(self.channel).Ingest(requests, metadata=seen)
            try:
                for answer in answers:
                    pending.acknowledge(answer)
                    resuming.worked()
                    yield answer
            finally:
                if hasattr(answers, "cancel"):
                    answers.cancel()
        if not pending.is_done:
            raise UnavailableError("The server ended the feed before it had answered every batch.")
