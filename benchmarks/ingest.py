"""Messages of 1,000 simulated ticks over a gRPC socket, each acknowledged once durable."""

import os
import sqlite3
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from datetime import datetime, timedelta
from decimal import Decimal
from hashlib import sha256
from pathlib import Path

import grpc
from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event

from benchmarks.measure import Result, seconds
from benchmarks.trading_day import DAY, OPENS, DayBefore, apart, built_in, messages
from indexledger.api.server.server import Server
from indexledger.api.server.settings import Settings
from indexledger.ledger.calculation.schedule import Schedule
from indexledger.ledger.live.reads import latest_levels
from indexledger.v1.live_pb2 import IngestResponse

SPEED = 15  # Of the ledger's clock: a round of all 21 series every second, not every 15.
LAST_TICK = OPENS + timedelta(minutes=4)


class _Clock:
    """It stands at the opening until the first tick is in."""

    started: float | None = None

    def __call__(self) -> datetime:
        return OPENS + timedelta(seconds=1 + SPEED * (time.monotonic() - self.started) if self.started else 1)

    def start(self, _: int) -> None:
        self.started = self.started or time.monotonic()


def _wire(closes: Mapping[str, Decimal], count: int) -> list[bytes]:
    return [
        message.SerializeToString() for message in messages(DayBefore((), closes).ticks(count, LAST_TICK))
    ]


def _feed(address: str, token: str, closes: Mapping[str, Decimal], count: int) -> float:
    batches = _wire(closes, count)
    with grpc.insecure_channel(address) as channel:
        call = channel.stream_stream("/indexledger.v1.FeedService/Ingest", None, IngestResponse.FromString)
        started = time.perf_counter()
        recorded = sum(
            a.recorded for a in call(iter(batches), metadata=[("authorization", f"Bearer {token}")])
        )
        elapsed = time.perf_counter() - started
    if recorded != count:
        raise RuntimeError(f"{recorded:,} of {count:,} ticks were recorded.")
    return count / elapsed


def _ours(target: str, folder: str, count: int) -> float:
    clock, day_before = _Clock(), built_in()
    settings = Settings("127.0.0.1:0", Path(folder, "key"), schedule=Schedule(run="always"), speed=SPEED)
    with day_before.ledger(target, clock) as ledger, Server(ledger, settings) as server:
        token = server.account("feed1", "feed")
        ledger.listeners.append(clock.start)
        rate = apart(_feed, server.address, token, day_before.closes, count)
        with ledger.read() as view:
            calculating = [level for level in latest_levels(view).values() if level.day == DAY]
    if len(calculating) != 21:
        raise RuntimeError(f"{len(calculating)} of 21 series were calculating.")
    return rate


class _Instrument(Aggregate):
    @event("Traded")
    def trade(self, time: int, price: int, size: int, trade_id: int) -> None:
        self.price = price


def _each_tick_saved(url: str, count: int) -> float:
    application: Application = Application(
        {"PERSISTENCE_MODULE": "eventsourcing_sqlalchemy", "SQLALCHEMY_URL": url}
    )
    instrument, ticks = _Instrument(), next(built_in().ticks(count, batch_size=count))
    application.save(instrument)
    rows = list(
        zip(*(c.tolist() for c in (ticks.time, ticks.price, ticks.size, ticks.trade_id)), strict=True)
    )
    started = time.perf_counter()
    for row in rows:
        instrument.trade(*row)
        application.save(instrument)
    elapsed = time.perf_counter() - started
    application.close()
    return count / elapsed


def _hash_and_sync(path: Path, batches: Sequence[bytes]) -> None:
    with path.open("wb", buffering=0) as file:
        for batch in batches:
            file.write(batch + sha256(batch).digest())
            os.fsync(file.fileno())


def _compare(
    name: str, target: int, create: Callable[[str, str], tuple[str, str]], quick: bool
) -> list[Result]:
    count, ours, saved, synced = 300_000 if quick else 3_000_000, [], [], []
    batches = _wire(built_in().closes, 300_000)
    for _ in range(1 if quick else 3):
        with tempfile.TemporaryDirectory() as folder:
            saved.append(_each_tick_saved(create(folder, "baseline")[1], 300 if quick else 2000))
            ours.append(_ours(create(folder, "ledger")[0], folder, count))
            synced.append(1000 * len(batches) / seconds(lambda: _hash_and_sync(Path(folder, "raw"), batches)))
    note = f"{count:,} ticks from another process; 21 series, with a round every second"
    return [
        Result(f"ingest, {name}", "ticks/s", ours, "an aggregate saving each tick", saved, target, note=note),
        Result(
            f"ingest, {name}, against a file",
            "ticks/s",
            ours,
            "hashing and syncing each message",
            synced,
            0.4,
        ),
    ]


def run(quick: bool = False) -> list[Result]:
    from tests.postgres import Postgres

    def file(folder: str, name: str) -> tuple[str, str]:
        if name == "baseline":  # It gets the ledger's own journal mode, not SQLite's slower default.
            with closing(sqlite3.connect(f"{folder}/{name}.db")) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
        return f"{folder}/{name}.db", f"sqlite:///{folder}/{name}.db"

    def database(*_: str) -> tuple[str, str]:
        url = server.create_database()
        return url, url.replace("postgresql:", "postgresql+psycopg:")

    results = _compare("SQLite", 200, file, quick)
    with Postgres(durable=True) as server:
        return results + _compare("PostgreSQL", 500, database, quick)
