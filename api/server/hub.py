"""Sends new updates to all subscribers. One that is behind is served from recent memory, or from the log."""

import asyncio
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from indexledger.api.subscriptions.messages import pack
from indexledger.api.subscriptions.reading import Start, catch_up
from indexledger.api.subscriptions.selection import Selection
from indexledger.ledger.application import Ledger
from indexledger.ledger.log.marks import Mark
from indexledger.v1.subscriptions_pb2 import SubscribeResponse, Update

MOST_BATCHES = 64
MOST_BYTES = 8 << 20
BATCHES_WITH_MESSAGES = 4
READERS = 2  # Threads for catching up: however many are behind, they take no more from the writer.


@dataclass(slots=True)
class _Batch:
    after: int
    through: Mark
    updates: list[Update]
    size: int
    messages: dict[tuple[Selection, bool], list[bytes]] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class _Subscriber:
    selection: Selection
    reached: Mark


def _serialised(messages: Iterable[SubscribeResponse]) -> list[bytes]:
    return [message.SerializeToString() for message in messages]


class Hub:
    """Used on the event loop only."""

    def __init__(self, ledger: Ledger, head: Mark) -> None:
        self.head = head
        self.readers = ThreadPoolExecutor(READERS, "catch-up")
        self._ledger = ledger
        self._remembered = head.position  # Every update after this is in a batch.
        self._batches: deque[_Batch] = deque()
        self._size = 0
        self._beats = 0
        self._subscribers: set[_Subscriber] = set()
        self._sharing: Counter[Selection] = Counter()
        self._sleepers: list[asyncio.Future[None]] = []

    def __len__(self) -> int:
        return len(self._subscribers)

    @property
    def position(self) -> int:
        return self.head.position

    def lag(self) -> int:
        """Positions between the newest update and the slowest subscriber."""
        newest = max([self._remembered, *(batch.through.position for batch in list(self._batches))])
        return newest - min(
            [newest, *(subscriber.reached.position for subscriber in list(self._subscribers))]
        )

    def publish(self, head: Mark, updates: list[Update] | None) -> None:
        after, self.head = self.position, head
        if updates is None:
            self._batches.clear()
            self._remembered, self._size = head.position, 0
        elif updates:
            self._batches.append(_Batch(after, head, updates, sum(u.ByteSize() for u in updates)))
            self._size += self._batches[-1].size
            if len(self._batches) > BATCHES_WITH_MESSAGES:
                self._batches[-1 - BATCHES_WITH_MESSAGES].messages.clear()
            while len(self._batches) > MOST_BATCHES or (self._size > MOST_BYTES and len(self._batches) > 1):
                oldest = self._batches.popleft()
                self._remembered, self._size = oldest.through.position, self._size - oldest.size
        else:
            return
        self._wake()

    def beat(self) -> None:
        self._beats += 1
        self._wake()

    def _wake(self) -> None:
        sleepers, self._sleepers = self._sleepers, []
        for sleeper in sleepers:
            if not sleeper.done():
                sleeper.set_result(None)

    async def serve(
        self, start: Start, write: Callable[[bytes], Awaitable[None]], until_caught_up: bool
    ) -> None:
        """The hub must have reached `start.head`."""
        subscriber = _Subscriber(start.selection, start.after)
        self._subscribers.add(subscriber)
        self._sharing[start.selection] += 1
        try:
            await self._follow(subscriber, start, write, until_caught_up)
        finally:
            self._subscribers.remove(subscriber)
            self._sharing[start.selection] -= 1
            if not self._sharing[start.selection]:
                del self._sharing[start.selection]

    async def _follow(
        self, subscriber: _Subscriber, start: Start, write: Callable[[bytes], Awaitable[None]], ends: bool
    ) -> None:
        told = bool(start.messages)  # Whether the last message said that it had caught up.
        while start.messages:
            await write(start.messages.pop(0).SerializeToString())
        loop, beats = asyncio.get_running_loop(), self._beats
        while not (ends and told):
            if subscriber.reached.position < self._remembered:
                behind = (subscriber.selection, subscriber.reached, self.position)
                messages, reached, current = await loop.run_in_executor(self.readers, self._from_log, *behind)
            else:
                messages, reached, current = self._from_memory(subscriber)
            if not messages and ((current and not told) or beats != self._beats):
                messages = _serialised(pack([], reached, current))
            for message in messages:
                await write(message)
            subscriber.reached = reached
            if messages:
                told, beats = current, self._beats
            if told and not ends and not self._has_news(reached.position):
                self._sleepers.append(sleeper := loop.create_future())
                await sleeper

    def _has_news(self, position: int) -> bool:
        return position < (self._batches[-1].through.position if self._batches else self._remembered)

    def _from_log(self, selection: Selection, after: Mark, head: int) -> tuple[list[bytes], Mark, bool]:
        updates, reached = catch_up(self._ledger, selection, after, head)
        current = reached.position == head
        return _serialised(pack(updates, reached, current)) if updates else [], reached, current

    def _from_memory(self, subscriber: _Subscriber) -> tuple[list[bytes], Mark, bool]:
        selection, position = subscriber.selection, subscriber.reached.position
        batch, newer = None, -1
        for candidate in reversed(self._batches):
            if candidate.through.position <= position:
                break
            batch, newer = candidate, newer + 1
        if batch is None:
            return [], max(subscriber.reached, self.head), True
        key, whole = (selection, not newer), position <= batch.after
        messages = batch.messages.get(key) if whole else None
        if messages is None:
            chosen = selection.choose(u for u in batch.updates if u.position > position)
            messages = _serialised(pack(chosen, batch.through, not newer)) if chosen else []
            if whole and newer < BATCHES_WITH_MESSAGES and self._sharing[selection] > 1:
                batch.messages[key] = messages
        return messages, batch.through, not newer
