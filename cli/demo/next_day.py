"""The day that the demo leaves to be worked in the console: its files, with the faults of a real evening."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from random import Random

from indexledger.cli.demo.server import DemoServer, chapter
from indexledger.cli.output.terminal import say
from indexledger.domain.facts.kinds import Action, ActionType, Price, Rate
from indexledger.feeds.simulator.files import write_facts
from indexledger.feeds.simulator.market import SimulatedMarket

FOLDER = Path("today")
CENT = Decimal("0.01")


def prepare(demo: DemoServer, market: SimulatedMarket, suspended: str) -> None:
    with demo.client("ops1") as client:
        held = {each.index: client.composition(each.index).constituents for each in client.status().indices}
        closed = date.fromisoformat(client.composition("AEX").date)
    with demo.server.ledger.read() as view:
        calendar = view.market.calendar(view.market.definition("AEX").calendar)
        day, tomorrow = calendar.shift(closed, 1), calendar.shift(closed, 2)
    last = market.last_closes | {c.instrument: Decimal(c.price) for basket in held.values() for c in basket}
    del last[suspended]
    ranked = [c.instrument for c in sorted(held["AEX"], key=lambda c: -Decimal(c.weight))]
    splits, pays, in_cents, falls = ranked[2:6]
    closes = _closes(last)
    closes[falls] = (last[falls] * Decimal("0.74")).quantize(CENT)
    interest = [fact for fact in market.facts if isinstance(fact, Rate)][-1]
    FOLDER.mkdir(exist_ok=True)
    sent = closes | {in_cents: (closes[in_cents] * 100).quantize(1)}
    facts = [
        *(Price(day, name, close) for name, close in sorted(sent.items())),
        *(Rate(on, interest.series, interest.value) for on in (closed, day)),
        Action(tomorrow, splits, ActionType.SPLIT, new=Decimal(2), held=Decimal(1)),
        Action(tomorrow, pays, ActionType.SPECIAL_DIVIDEND, amount=(closes[pays] / 20).quantize(CENT)),
    ]
    whole = write_facts(facts, FOLDER)["prices"].read_text()
    damaged = whole.replace(f",{splits},{closes[splits]},", f",{splits},#REF!,")
    (FOLDER / "prices-damaged.csv").write_text(damaged)
    chapter(
        "8. A day for you",
        f"The simulated files of {day} are in the folder {FOLDER}, and none is loaded. Open the console as "
        "ops1 (operations), and follow the buttons under Today.",
    )
    say(
        "\n  1. Load prices-damaged.csv, which is refused. Then load the other three files."
        f"\n  2. The trial close is held: {in_cents} came in cents. Its right close is {closes[in_cents]}."
        f"\n  3. Publish. {falls} did fall by 26%, so confirm its flag."
        f"\n  4. As design1 (design), keep or remove {suspended}, which is suspended."
        "\n  5. Look at tomorrow's split and special dividend, and send the files."
    )


def _closes(last: Mapping[str, Decimal]) -> dict[str, Decimal]:
    random = Random(1)
    moves = {name: Decimal(random.randint(9_850, 10_170)) / 10_000 for name in sorted(last)}
    return {name: (last[name] * move).quantize(CENT) for name, move in moves.items()}
