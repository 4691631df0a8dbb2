"""The one asyncio loop that all servers in a process share. Separate grpc.aio loops waste time."""

import asyncio
import gc
import sys
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
_STARTING = threading.Lock()


@cache
def _started() -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="grpc", daemon=True).start()
    return loop


def _loop() -> asyncio.AbstractEventLoop:
    with _STARTING:
        return _started()


def on_loop(work: Coroutine[Any, Any, T]) -> Future[T]:
    return asyncio.run_coroutine_threadsafe(work, _loop())


def soon(callback: Callable[..., None], *arguments: object) -> None:
    _loop().call_soon_threadsafe(callback, *arguments)


def shorten_pauses() -> None:
    """For a process that is all server. Walking the loaded libraries would stall each full collection."""
    gc.collect()
    gc.freeze()
    sys.setswitchinterval(0.001)  # A commit gives way at each statement, and must soon get its turn back.
