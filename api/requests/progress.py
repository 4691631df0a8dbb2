"""Long work as a stream: its progress, then its result."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from indexledger.ledger.progress import Progress
from indexledger.v1 import common_pb2

R = TypeVar("R")
INTERVAL = 0.2  # Seconds between reports.


class _Abandoned(BaseException):
    """Nobody is listening any more. It is no Exception, so that the work cannot take it for a finding."""


def reported(kind: Callable[..., R], work: Callable[[Progress], Any]) -> Iterator[R]:
    """Closing the stream ends the work at its next report."""
    outcome: Future[Any] = Future()
    latest: list[common_pb2.Progress | None] = [None]
    abandoned = threading.Event()

    def report(task: str, done: int, total: int) -> None:
        if abandoned.is_set():
            raise _Abandoned
        latest[0] = common_pb2.Progress(task=task, done=done, total=total)

    def run() -> None:
        try:
            outcome.set_result(work(report))
        except BaseException as error:
            outcome.set_exception(error)

    worker = threading.Thread(target=run, name="indexledger-work", daemon=True)
    worker.start()
    try:
        while not outcome.done():
            wait([outcome], INTERVAL)
            if latest[0] is not None:
                yield kind(progress=latest[0])
        yield kind(result=outcome.result())
    finally:
        abandoned.set()
        worker.join()
