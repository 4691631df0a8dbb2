"""A subscription that reconnects, and resumes with no gap or repeat."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import Any, Self

from indexledger.client.calling import LARGEST_POSITION, MARK, Calling, listed
from indexledger.client.errors import InvalidError, LedgerError, UnavailableError, translated
from indexledger.client.resuming import Resuming
from indexledger.v1.subscriptions_pb2 import SubscribeRequest, SubscribeResponse, Update, UpdateKind
from indexledger.v1.subscriptions_pb2_grpc import SubscriptionServiceStub

KINDS = ("levels", "compositions", "divisors", "reviews", "corrections", "alerts")


class Subscription:
    """Iterate over it for updates. Save `mark` with each one's effect, and later give it as `after`.

    Iterating raises `HistoryChangedError` if a restore or a failover has lost what it gave.
    `position` and `mark` are None until a snapshot is whole. `close` may come from any thread.
    """

    def __init__(self, channel: Any, request: SubscribeRequest, patience: float | None) -> None:
        self.position = request.after_position if request.HasField("after_position") else None
        self.hash = request.after_hash
        self.caught_up = False
        self._stub, self._request = SubscriptionServiceStub(channel), request
        self._resuming = Resuming(channel, patience)
        self._call: Any = None
        self._updates = self._each_update()

    @property
    def mark(self) -> str | None:
        """The position with its hash, as POSITION:HASH."""
        return None if self.position is None else f"{self.position}:{self.hash}".rstrip(":")

    def __iter__(self) -> Iterator[Update]:
        return self

    def __next__(self) -> Update:
        return next(self._updates)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resuming.stopped.set()
        if hasattr(call := self._call, "cancel"):
            call.cancel()

    def messages(self) -> Iterator[SubscribeResponse]:
        """In place of iterating: whole messages, heartbeats too."""
        for message in self._resumed():
            self.position, self.hash, self.caught_up = message.position, message.hash, message.caught_up
            yield message

    def _each_update(self) -> Iterator[Update]:
        for message in self._resumed():
            for left, update in zip(range(len(message.updates) - 1, -1, -1), message.updates, strict=True):
                if self._resuming.stopped.is_set():
                    return
                if not left:
                    self.position, self.hash = message.position, message.hash
                elif not update.snapshot:
                    self.position, self.hash = update.position, update.hash
                self.caught_up = message.caught_up and not left
                yield update
            self.position, self.hash, self.caught_up = message.position, message.hash, message.caught_up

    def _resumed(self) -> Iterator[SubscribeResponse]:
        while not self._resuming.stopped.is_set():
            try:
                with closing(self._one_stream()) as messages:
                    for message in messages:
                        self._resuming.worked()
                        self._request.after_position, self._request.after_hash = (
                            message.position,
                            message.hash,
                        )
                        yield message
                        if self._request.until_caught_up and message.caught_up:
                            return
                raise UnavailableError("The server ended the subscription.")
            except LedgerError as error:
                if not self._resuming.stopped.is_set():
                    self._resuming.pause(error)

    def _one_stream(self) -> Generator[SubscribeResponse, None, None]:
        """A message that is continued is held back until it is whole, and lost with the stream."""
        held = SubscribeResponse()
        with translated():
            self._call = call = self._stub.Subscribe(self._request)
            try:
                while not self._resuming.stopped.is_set() and (message := next(call, None)) is not None:
                    if held.updates or message.continued:
                        _join(held, message)
                        if message.continued:
                            continue
                        message, held = held, SubscribeResponse()
                    yield message
            finally:
                (getattr(call, "cancel", None) or call.close)()


def _join(held: SubscribeResponse, message: SubscribeResponse) -> None:
    for update in message.updates:
        if held.updates and update.HasField("notice") and held.updates[-1].position == update.position:
            held.updates[-1].MergeFrom(update)
        else:
            held.updates.append(update)
    held.position, held.hash, held.caught_up = message.position, message.hash, message.caught_up


class Subscribing(Calling):
    def subscribe(
        self,
        series: str | Iterable[str] = (),
        *,
        indices: str | Iterable[str] = (),
        kinds: str | Iterable[str] = (),
        after: int | str | None = None,
        until_caught_up: bool = False,
        patience: float | None = None,
    ) -> Subscription:
        """What was published after a position or a `mark`, or else a snapshot of now; then whatever follows.

        After a break it tries for `patience` seconds, by default for ever.
        """
        request = SubscribeRequest(
            series=listed(series), indices=listed(indices), until_caught_up=until_caught_up
        )
        for kind in listed(kinds):
            if kind not in KINDS:
                raise InvalidError(f"There is no kind {kind!r}. Use some of: {', '.join(KINDS)}.")
            request.kinds.append(UpdateKind.Value(f"UPDATE_KIND_{kind.upper()}"))
        if isinstance(after, str):
            if not (parts := MARK.fullmatch(after)):
                raise InvalidError(f"{after!r} is neither a position nor POSITION:HASH.")
            after, request.after_hash = int(parts[1]), parts[2] or ""
        if after is not None:
            if not 0 <= after <= LARGEST_POSITION:
                raise InvalidError(f"{after} is not a position: 0 is the start of the ledger.")
            request.after_position = after
        return Subscription(self.channel, request, patience)
