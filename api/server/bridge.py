"""Runs synchronous handlers for asynchronous calls, passing on one message of a stream at a time."""

import asyncio
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any

import grpc
from google.protobuf.message import DecodeError, Message

from indexledger.domain.errors import Invalid, Unavailable

Context = grpc.aio.ServicerContext[bytes, bytes]
IDLE_SECONDS = 120  # For the next part of an upload, or for the client to take an answer.


def parse(kind: type[Message], data: bytes) -> Any:
    try:
        return kind.FromString(data)
    except DecodeError:
        raise Invalid(f"The request is not a valid {kind.DESCRIPTOR.name}.") from None


class Bridge:
    """Made on the event loop, and used on a handler's thread."""

    def __init__(self, context: Context) -> None:
        self._context, self._loop = context, asyncio.get_running_loop()
        self._pending: Future[Any] | None = None
        self._broken = False

    def break_off(self) -> None:
        """The handler gets an exception at its next message."""
        self._broken = True
        if self._pending:
            self._pending.cancel()

    def requests(self, kind: type[Message]) -> Iterator[Any]:
        while (data := self._wait(self._context.read)) is not grpc.aio.EOF:
            yield parse(kind, data)

    def respond(self, responses: Iterator[Message]) -> None:
        for response in responses:
            self._wait(self._context.write, response.SerializeToString())

    def _wait(self, operation: Callable[..., Coroutine[Any, Any, Any]], *arguments: bytes) -> Any:
        if not self._broken:
            self._pending = pending = asyncio.run_coroutine_threadsafe(operation(*arguments), self._loop)
            with suppress(CancelledError, TimeoutError, grpc.aio.BaseError):
                if not self._broken:
                    return pending.result(IDLE_SECONDS)
            pending.cancel()
        raise Unavailable(f"The call was broken off, or its client was silent for {IDLE_SECONDS} seconds.")
