"""The body of the streaming Ingest call."""

import asyncio
from collections.abc import AsyncIterable, AsyncIterator

from indexledger.ledger.commit import Caller
from indexledger.ledger.ingest.ingestor import Ingestor
from indexledger.v1.live_pb2 import IngestRequest, IngestResponse

MOST_IN_FLIGHT = 128
RETRY_SECONDS = 0.005


async def ingest(
    ingestor: Ingestor, caller: Caller, request_iterator: AsyncIterable[IngestRequest]
) -> AsyncIterator[IngestResponse]:
    """Reads ahead of its answers, which come in order. A refusal ends the stream after the answers before it.

    While the queue is full nothing is read, so the transport's flow control holds the feed back.
    """
    answers: asyncio.Queue[asyncio.Future[IngestResponse] | Exception | None] = asyncio.Queue(MOST_IN_FLIGHT)

    async def read() -> None:
        try:
            async for request in request_iterator:
                while (answer := ingestor.offer(caller, request)) is None:
                    await asyncio.sleep(RETRY_SECONDS)
                waiting = asyncio.wrap_future(answer)
                waiting.add_done_callback(_notice)
                await answers.put(waiting)
        except Exception as error:
            await answers.put(error)
        else:
            await answers.put(None)

    reader = asyncio.create_task(read())
    try:
        while (answer := await answers.get()) is not None:
            if isinstance(answer, Exception):
                raise answer
            yield await answer
    finally:
        reader.cancel()


def _notice(answer: asyncio.Future[IngestResponse]) -> None:
    """Once the stream has ended nobody awaits the answers left, and asyncio would report each failure."""
    if not answer.cancelled():
        answer.exception()
