"""One round of 21 simulated series to 500 subscribers, each on a connection of its own."""

import asyncio
import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path
from typing import Any

import grpc

from benchmarks.measure import Result
from benchmarks.trading_day import FEED, OPENS, built_in, messages
from indexledger.api.server import Server, Settings
from indexledger.api.server.loop import on_loop, shorten_pauses, soon
from indexledger.domain.intraday.session import INTERVAL
from indexledger.ledger.calculation.schedule import LiveDay, Schedule
from indexledger.ledger.ingest.ingestor import ingest_now
from indexledger.v1.subscriptions_pb2 import UPDATE_KIND_LEVELS, SubscribeRequest, SubscribeResponse

SERVICE = "indexledger.v1.SubscriptionService"
PAUSE = 0.4  # Between rounds: long enough for one to arrive before the next leaves.
LONGEST_HEARTBEAT = 200  # Bytes: a position and its hash. A round takes ten times as many.


def _listen(
    address: str, token: str, after: int, count: int, rounds: int
) -> tuple[list[list[float]], list[bytes]]:
    """When each subscriber got each round, and the messages."""
    request = SubscribeRequest(kinds=[UPDATE_KIND_LEVELS], after_position=after).SerializeToString()

    async def one() -> tuple[list[float], list[bytes]]:
        times, received = [], []
        async with grpc.aio.insecure_channel(address, [("grpc.use_local_subchannel_pool", 1)]) as channel:
            subscribe: Any = channel.unary_stream(f"/{SERVICE}/Subscribe")
            async for message in subscribe(request, metadata=[("authorization", f"Bearer {token}")]):
                if len(message) > LONGEST_HEARTBEAT:
                    times.append(time.monotonic())
                    received.append(message)
                if len(times) == rounds:
                    await asyncio.sleep(PAUSE)  # Leaving must not hold up those still waiting.
                    break
        return times, received

    async def everyone() -> list[tuple[list[float], list[bytes]]]:
        return await asyncio.gather(*(one() for _ in range(count)))

    results = asyncio.run(everyone())
    if any(received != results[0][1] for _, received in results):
        raise RuntimeError("Subscribers got different messages.")
    return [times for times, _ in results], results[0][1]


def _measure(
    listening: tuple[str, str, int, int, int], connected: Callable[[], int], send: Callable[[int], float]
) -> tuple[float, list[bytes]]:
    """The 99th percentile in milliseconds, from the moment that `send` returns."""
    count, rounds = listening[3:]
    shorten_pauses()  # As `serve` does, and for the baseline too.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        listeners = pool.submit(_listen, *listening)
        while connected() < count and not listeners.done():
            time.sleep(0.05)
        sent = []
        for number in range(rounds):
            time.sleep(PAUSE)
            sent.append(send(number))
        times, received = listeners.result()
    delays = [got - left for one in times for got, left in zip(one, sent, strict=True)]
    return statistics.quantiles(delays, n=100)[98] * 1000, received


def _ours(count: int, rounds: int) -> tuple[float, list[bytes]]:
    day_before, now, durable = built_in(), [OPENS + timedelta(seconds=2)], [0.0]
    with (
        tempfile.TemporaryDirectory() as folder,
        day_before.ledger(f"{folder}/ledger.db", lambda: now[0]) as ledger,
    ):
        for batch in messages(day_before.ticks(20_000, OPENS + timedelta(minutes=4))):
            ingest_now(ledger, FEED, batch)
        day = LiveDay(ledger, Schedule(run="always"))
        day.step()
        ledger.listeners.append(lambda _: durable.append(time.monotonic()))

        def send(_: int) -> float:
            now[0] += INTERVAL
            day.step()
            return durable[-1]

        with Server(
            ledger, Settings("127.0.0.1:0", Path(folder, "key"), schedule=Schedule("never"))
        ) as server:
            listening = (server.address, server.account("fund1", "reader"), ledger.log.head().position)
            delay, received = _measure((*listening, count, rounds), server.hub.__len__, send)
    for message in map(SubscribeResponse.FromString, received):
        if sum(len(update.levels.levels) for update in message.updates) != 21:
            raise RuntimeError("A round did not hold 21 series.")
    return delay, received


def _bare(count: int, sent: Sequence[bytes]) -> float:
    queues: list[asyncio.Queue[bytes]] = []

    async def subscribe(_: bytes, context: Any) -> None:
        queues.append(queue := asyncio.Queue[bytes]())
        while True:
            await context.write(await queue.get())

    async def start() -> tuple[grpc.aio.Server, int]:
        calls: Any = {"Subscribe": grpc.unary_stream_rpc_method_handler(subscribe)}
        server = grpc.aio.server(handlers=[grpc.method_handlers_generic_handler(SERVICE, calls)])
        port = server.add_insecure_port("127.0.0.1:0")
        await server.start()
        return server, port

    def hand_out(message: bytes) -> None:
        for queue in queues:
            queue.put_nowait(message)

    def send(number: int) -> float:
        started = time.monotonic()
        soon(hand_out, sent[number])
        return started

    server, port = on_loop(start()).result()
    try:
        return _measure((f"127.0.0.1:{port}", "none", 0, count, len(sent)), queues.__len__, send)[0]
    finally:
        on_loop(server.stop(0)).result()


def run(quick: bool = False) -> list[Result]:
    count, rounds, repeats = (50, 3, 1) if quick else (500, 20, 3)
    ours, bare = [], []
    for _ in range(repeats):
        delay, sent = _ours(count, rounds)
        ours.append(delay)
        bare.append(_bare(count, sent))
    return [
        Result(
            f"One round of levels reaching {count} subscribers, 99th percentile",
            "ms",
            ours,
            "a bare grpc.aio server sending the same messages",
            bare,
            at_most=2,
            note=f"{rounds} rounds of 21 series, timed from the commit. The subscribers share one process.",
        )
    ]
