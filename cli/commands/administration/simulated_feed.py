"""A feed of simulated trades, for trying out a deployment. It trades only instruments of its own."""

import math
import random
import signal
import threading
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.context import connect, example
from indexledger.cli.output import tables, terminal
from indexledger.cli.output.tables import Format, FormatOption

if TYPE_CHECKING:
    from indexledger.client import Client
    from indexledger.v1.live_pb2 import IngestRequest, IngestResponse

INDEX = "SIMULATED"
NAMES = [f"SIMULATED{number:02}" for number in range(1, 21)]
PAUSE_SECONDS = 0.25
DEFINITION = """
code = "{code}"
name = "Simulated index"
currency = "EUR"
calendar = "24/7"
base_date = {day}
base_value = "1000"
composition = "composition.csv"

[[variant]]
code = "{code}GR"
kind = "gross_return"
"""


def register(app: typer.Typer) -> None:
    usage = example(
        "indexledger --db trial.db simulate-feed --prepare",
        "indexledger --server localhost:50051 --token-file feed1.token simulate-feed",
    )
    app.command("simulate-feed", epilog=usage)(simulate_feed)


def simulate_feed(
    ctx: typer.Context,
    prepare: Annotated[
        bool,
        typer.Option(
            "--prepare", help=f"As operations: create the index {INDEX} if it is missing, and stop."
        ),
    ] = False,
    rate: Annotated[int, typer.Option(min=1, max=200_000, help="Trades a second.")] = 200,
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop after this long. Default: never.")
    ] = None,
    seed: int = 1,
    format: FormatOption = Format.TABLE,
) -> None:
    """Send simulated trades for a simulated index that never shuts. Not for a ledger in production."""
    with connect(ctx) as client:
        if prepare:
            _prepare(client)
            return
        stopping, totals = threading.Event(), {"batches": 0, "recorded": 0, "rejected": 0, "position": 0}

        def stop(number: int, _: object) -> None:
            stopping.set()
            signal.signal(number, signal.SIG_DFL)  # A second one does not wait for answers.

        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, stop)
        for answer in _answers(client, lambda: _batches(random.Random(seed), rate, seconds, stopping)):
            if answer.rejected and not totals["rejected"]:
                terminal.note(f"Warning: trades are rejected: {answer.rejected[0].reason} Was --prepare run?")
            totals["batches"] += 1
            totals["recorded"] += answer.recorded
            totals["rejected"] += len(answer.rejected)
            totals["position"] = answer.position
    tables.show_one(format, totals)


def _answers(
    client: "Client", batches: Callable[[], Iterator["IngestRequest"]]
) -> Iterator["IngestResponse"]:
    from indexledger.client import HistoryChangedError

    while True:
        try:
            yield from client.ingest(batches())
            return
        except HistoryChangedError as changed:  # Simulated trades are not worth sending again.
            terminal.warn([str(changed)])


def _cents(place: int, moment: float) -> int:
    """Slow waves, so that a feed that starts again goes on from where it was."""
    swing = sum(math.sin(moment / period + place * period) * period**0.5 for period in (61, 907, 20_011))
    return round(2000 * (1 + place % 7) * math.exp(swing / 8000))


def _batches(
    chance: random.Random, rate: int, seconds: float | None, stopping: threading.Event
) -> Iterator["IngestRequest"]:
    from indexledger.v1.live_pb2 import IngestRequest

    started, sent = time.monotonic(), 0
    while not stopping.wait(PAUSE_SECONDS):
        elapsed, now = time.monotonic() - started, time.time_ns()
        count, sent = min(50_000, round(elapsed * rate) - sent), round(elapsed * rate)
        prices = [_cents(place, now / 1e9) for place in range(len(NAMES))]
        places = chance.choices(range(len(NAMES)), k=count)
        if count:
            yield IngestRequest(
                instruments=NAMES,
                instrument=places,
                time=[now] * count,
                price=[prices[place] + chance.randint(-1, 1) for place in places],
                scale=2,
                size=[chance.randint(1, 500) for _ in places],
                trade_id=range(now // 1000, now // 1000 + count),
            )
        if seconds is not None and elapsed >= seconds:
            return


def _prepare(client: "Client") -> None:
    from indexledger.client import File

    def table(heading: str, lines: Iterator[str]) -> bytes:
        return "\n".join([heading, *lines, ""]).encode()

    now = datetime.now(UTC)
    day = now.date() - timedelta(days=1)
    # XXXX is the code for no market, so no day counts as a holiday.
    listing = table("instrument,market,country,currency", (f"{name},XXXX,NL,EUR" for name in NAMES))
    client.import_files("instruments", File("simulated-instruments.csv", listing))
    if any(series.index == INDEX and series.status for series in client.indices()):
        terminal.warn(client.calculate(day, allow_gaps=True, indices=[INDEX]).stops)  # Days with no feed.
        terminal.say(f"{INDEX} exists already, and is closed through {day}.")
        return
    midnight = now.replace(hour=0, minute=0, second=0, microsecond=0).timestamp()
    closes = (f"{day},{name},{_cents(place, midnight) / 100:.2f}" for place, name in enumerate(NAMES))
    client.import_files("prices", File("simulated-prices.csv", table("date,instrument,close", closes)))
    holdings = table("after_close,instrument,shares", (f"{day},{name},1000000" for name in NAMES))
    definition = DEFINITION.format(code=INDEX, day=day).encode()
    client.create_indices(File("simulated.toml", definition, companions={"composition.csv": holdings}))
    terminal.warn(client.calculate(day, indices=[INDEX]).stops)
    terminal.say(f"Created {INDEX}, with {len(NAMES)} simulated instruments.")
