"""The demo's live day: simulated trades in through the feed, and levels out every 15 seconds."""

import time
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from decimal import Decimal

from indexledger.cli.demo.server import DemoServer, expect
from indexledger.cli.output.terminal import say
from indexledger.client.batches import trade_batch
from indexledger.domain.intraday.session import INTERVAL, Session
from indexledger.feeds.simulator.ticks import simulated_ticks
from indexledger.ledger.calculation.schedule import LiveDay, Schedule
from indexledger.v1.live_pb2 import IngestRequest

STEPS_A_SECOND = 10  # At a higher speed, the clock jumps several rounds at a time.
REPORT_EVERY = timedelta(hours=1)


def stride(speed: int) -> timedelta:
    jumps = (INTERVAL * rounds for rounds in (60, 20, 4))
    return next((jump for jump in jumps if jump.seconds * STEPS_A_SECOND <= speed), INTERVAL)


def _batches(
    session: Session, prices: Mapping[str, Decimal], trades: int, step: timedelta
) -> Iterator[tuple[datetime, IngestRequest]]:
    """Each step's end, with the trades up to it."""
    [day] = simulated_ticks(1, prices, session.opens, session.closes, trades, batch_size=trades)
    moment, start = session.opens, 0
    while moment < session.ends:
        moment = min(moment + step, session.ends)
        end = int(day.time.searchsorted(int(moment.timestamp()) * 10**9, "right"))
        columns = (
            column[start:end] for column in (day.instrument, day.time, day.price, day.size, day.trade_id)
        )
        yield moment, trade_batch(*columns, names=day.names, scale=day.scale)
        start = end


def play(demo: DemoServer, session: Session, prices: Mapping[str, Decimal], trades: int, speed: int) -> None:
    schedule = Schedule(run="always")
    day = LiveDay(demo.server.ledger, schedule)
    demo.clock.now = session.opens + schedule.grace
    day.step()
    started, reported, sent = time.monotonic(), session.opens, 0
    say()
    with demo.client("feed1") as feed, demo.client("fund1") as fund:
        for moment, batch in _batches(session, prices, trades, stride(speed)):
            time.sleep(
                max(0, (moment - session.opens).total_seconds() / speed - (time.monotonic() - started))
            )
            demo.clock.now = moment + schedule.grace
            if batch.time:
                sent += sum(answer.recorded for answer in feed.ingest([batch], patience=10))
            day.step()
            expect(not day.problems, "; ".join(day.problems.values()))
            if moment - reported >= min(REPORT_EVERY, timedelta(seconds=speed)) or moment == session.ends:
                reported = moment
                latest = fund.intraday_levels("AEX", session.day)[-1]
                say(f"  {latest.local_time}  AEX {latest.level:>8}  {latest.status:<11} {sent:>9,} trades")
    expect(sent == trades, f"only {sent} of {trades} trades were accepted")
