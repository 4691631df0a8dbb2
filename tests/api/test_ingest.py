import asyncio
import time

import pytest
from prometheus_client import CollectorRegistry

from indexledger.api.ingest import ingest
from indexledger.domain.errors import AlreadyExists, Invalid, Unavailable
from indexledger.ledger.commit import Caller
from indexledger.ledger.ingest.ingestor import Ingestor
from indexledger.projections.catalog import catalog
from indexledger.v1.live_pb2 import IngestRequest
from tests.desk import OPS
from tests.ledger.live.trading_day import FEED, TradingDay, at, batch


def numbered(number, price=100):
    return batch(("09:00", "A", price, str(number)), request_id=f"r{number}")


def occupy(ingestor):
    """Returns once the committing thread has taken a batch, and so waits for the ledger."""
    answer = ingestor.submit(FEED, numbered(0))
    while not answer.running():
        time.sleep(0.001)
    return answer


def test_waiting_batches_share_a_commit_and_a_full_queue_pushes_back(db):
    registry, other = CollectorRegistry(), Caller("feed2", "feed")
    with (
        TradingDay(db, now=at("10:00")) as trading,
        Ingestor(trading.ledger, registry, most_waiting=4) as ingestor,
    ):
        with trading.ledger.write(OPS):
            first = occupy(ingestor)
            sent = [(FEED, numbered(1)), (FEED, numbered(1)), (FEED, numbered(0, 99)), (other, numbered(2))]
            answers = [ingestor.offer(*pair) for pair in sent]
            assert ingestor.offer(FEED, numbered(3)) is None
            assert not any(answer.done() for answer in (first, *answers))
        assert answers[0].result() == answers[1].result()
        assert isinstance(answers[2].exception(), AlreadyExists)
        with trading.ledger.read(answers[3].result().position) as view:
            blocks = view.reader.where(catalog.c.name == "ticks_recorded")
    assert [(e.actor.account, e.request_id) for e in blocks] == [
        ("feed1", "r0"),
        ("feed1", "r1"),
        ("feed2", "r2"),
    ]
    assert blocks[0].recorded_at != blocks[1].recorded_at == blocks[2].recorded_at
    assert registry.get_sample_value("indexledger_ingested_total", {"result": "recorded"}) == 3
    with pytest.raises(Unavailable):
        ingestor.submit(FEED, numbered(4))


def test_answers_come_in_order_and_a_refusal_ends_the_stream_after_them():
    async def requests():
        for number in range(300):
            yield numbered(number)
        yield IngestRequest(scale=-1)

    async def run(ingestor):
        async for answer in ingest(ingestor, FEED, requests()):
            answers.append((answer.request_id, answer.recorded))

    answers = []
    with (
        TradingDay(now=at("10:00")) as trading,
        Ingestor(trading.ledger, most_waiting=16) as ingestor,
        pytest.raises(Invalid),
    ):
        asyncio.run(run(ingestor))
    assert answers == [(f"r{number}", 1) for number in range(300)]
