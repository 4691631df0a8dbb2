"""The demo's chapters: a history, a hold, a correction, a live day, an audit, and a day to work."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

from indexledger.cli.context import Runner
from indexledger.cli.demo import live_day, next_day
from indexledger.cli.demo.server import DemoServer, chapter, demo_server, expect, remark
from indexledger.cli.output.terminal import say
from indexledger.client.subscription import Subscription
from indexledger.domain.facts.calendar import friday
from indexledger.domain.facts.kinds import Action, ActionType, Members, Price
from indexledger.domain.intraday.session import Session
from indexledger.feeds.simulator.files import write_facts
from indexledger.feeds.simulator.market import FIRST_DAY, LAST_DAY, SimulatedMarket, simulate
from indexledger.ledger.calendars import find_calendar

CALENDAR = "XAMS"
WEEK = 5  # The last trading days, whose prices come from a careless vendor.
SMALL_DAYS = 150  # Its indices start before the year's split.
PATIENCE = 30  # Seconds for the subscriber to hear the notice.


@dataclass(frozen=True)
class Mistake:
    day: date
    published_at: int  # A position before the correction.


def show_all(run: Runner, speed: int, small: bool) -> list[str]:
    """In the current folder. Returns commands that are worth trying afterwards."""
    say("A demo of indexledger on a seeded, simulated market. No company, price or level in it is real.")
    years = range(FIRST_DAY.year, LAST_DAY.year + 1)
    days = [
        day for year in years for day in find_calendar(CALENDAR, year).days if FIRST_DAY <= day <= LAST_DAY
    ]
    market = simulate(days[-SMALL_DAYS:], amsterdam=30, brussels=8, luxembourg=0) if small else simulate(days)
    week = days[-WEEK:]
    with demo_server(run, datetime.combine(LAST_DAY, time(18), UTC)) as demo:
        remark(
            f"A server is listening on {demo.server.address}, on a simulated clock. Each command below "
            "runs against it, with the token of the account in its prompt."
        )
        split = _last_split(market, week[0])
        _history(demo, market, split, days[days.index(split.ex_date) - 1])
        _wrong_split(demo, market, split, days[-WEEK - 1])
        with demo.client("fund1") as fund, ThreadPoolExecutor(1) as listener:
            after = fund.status().position
            with fund.subscribe("AEX", kinds=("levels", "corrections"), after=after) as subscription:
                heard = listener.submit(_listen, subscription)
                mistake = _wrong_close(demo, market, week)
                _correction(demo)
                _afterwards(demo, mistake, heard.result(PATIENCE))
        suspended = _live_day(demo, market, speed, 5_000 if small else 200_000)
        _audit(demo, week)
        next_day.prepare(demo, market, suspended)
    return [
        "index list",
        f"explain AEXNR --on {mistake.day}",
        "review show AEX",
        "alert list --all",
        f"changes --since {mistake.published_at} AEX",
        "correction show 1",
    ]


def _last_split(market: SimulatedMarket, before: date) -> Action:
    actions = (fact for fact in market.facts if isinstance(fact, Action) and fact.ex_date < before)
    return [action for action in actions if action.type is ActionType.SPLIT and action.ratio == 2][-1]


def _quarterly_members(market: SimulatedMarket) -> list[Members]:
    """The simulator lists members only when they change, and a review that has no list is flagged."""
    lists = {fact.after_close: fact for fact in market.facts if isinstance(fact, Members)}
    years = range(market.base_date.year, market.last_day.year + 1)
    return [
        replace(lists[max(day for day in lists if day < review)], after_close=review)
        for review in (friday(year, month, 3) for year in years for month in (3, 6, 9, 12))
        if market.base_date <= review <= market.last_day and review not in lists
    ]


def _history(demo: DemoServer, market: SimulatedMarket, split: Action, through: date) -> None:
    chapter(
        "1. Years of history",
        "The built-in rulebooks run on simulated companies, through dividends, splits, rights issues, "
        "listings, takeovers and reviews.",
    )
    facts = (fact for fact in (*market.facts, *_quarterly_members(market)) if fact is not split)
    earlier = tuple(fact for fact in facts if not (isinstance(fact, Price) and fact.date > through))
    for kind, path in replace(market, facts=earlier).write(Path("market")).items():
        demo.run("design1" if kind == "judgements" else "ops1", f"import {kind} {path.as_posix()}")
    demo.run("design1", "index create " + " ".join(f"market/{name}" for name in market.definitions))
    demo.run("ops1", f"calculate --through {through}")
    _confirm_bankruptcies(demo, market)
    demo.run("ops1", "review list AEX")


def _confirm_bankruptcies(demo: DemoServer, market: SimulatedMarket) -> None:
    bankrupt = {f.instrument for f in market.facts if isinstance(f, Action) and f.type is ActionType.REMOVAL}
    with demo.client("ops1") as client:
        ids = [str(a.id) for a in client.alerts() if a.check == "override" and a.instrument in bankrupt]
    if ids:
        remark(
            "A bankrupt company leaves at zero. That is unusual, so the levels are published with a flag "
            "until a second person confirms the price."
        )
        demo.run("design1", f'alert confirm {" ".join(ids)} --reason "Bankrupt: the shares are worthless"')


def _wrong_split(demo: DemoServer, market: SimulatedMarket, split: Action, through: date) -> None:
    prices = [f for f in market.facts if isinstance(f, Price) and split.ex_date <= f.date <= through]
    wrong = replace(split, new=split.held, held=split.new)
    for folder, facts in (("split", [wrong, *prices]), ("resent", [split])):
        Path(folder).mkdir(exist_ok=True)
        write_facts(facts, Path(folder))
    chapter(
        "2. A split upside down",
        f"{split.instrument} splits {split.new}-for-{split.held} on {split.ex_date}, and the notice is "
        f"entered as {wrong.new}-for-{wrong.held}. The company would count for a quarter of its worth.",
    )
    demo.run("ops1", "import actions split/actions.csv")
    demo.run("ops1", "import prices split/prices.csv")
    remark("The close contradicts the notice, so the level is held, and the alert says why.")
    demo.run("ops1", f"calculate --through {through}", status=1)
    remark("No wrong level was published, so the right notice is an ordinary import.")
    demo.run("ops1", "import actions resent/actions.csv")
    demo.run("ops1", f"calculate --through {through}")
    demo.run("ops1", "alert list")


def _wrong_close(demo: DemoServer, market: SimulatedMarket, week: list[date]) -> Mistake:
    with demo.client("ops1") as client:
        company = max(client.composition("AEX").constituents, key=lambda c: Decimal(c.weight)).instrument
    prices = [fact for fact in market.facts if isinstance(fact, Price) and fact.date in week]
    right = next(price for price in prices if (price.date, price.instrument) == (week[0], company))
    wrong = replace(right, close=(right.close * Decimal("0.98")).quantize(right.close))
    for folder, facts in (("vendor", [wrong if p is right else p for p in prices]), ("resent", prices)):
        Path(folder).mkdir(exist_ok=True)
        write_facts(facts, Path(folder))
    chapter(
        "3. A wrong close",
        f"A fund subscribes to the AEX. Then the vendor sends the last week's prices, with {company} at "
        f"{wrong.close} on {wrong.date}. It really closed at {right.close}, but no check can see so small "
        "an error.",
    )
    demo.run("ops1", "import prices vendor/prices.csv")
    demo.run("ops1", f"calculate --through {week[-1]}")
    demo.run("ops1", "checkpoint --output checkpoint.json")
    remark("The vendor sends the file again, with the right close. An import cannot alter what is published:")
    demo.run("ops1", "import prices resent/prices.csv", status=1)
    return Mistake(wrong.date, json.loads(Path("checkpoint.json").read_bytes())["size"])


def _correction(demo: DemoServer) -> None:
    chapter("4. The correction", "Operations propose the right close, and see what it would change.")
    demo.clock.now += timedelta(minutes=10)
    demo.run("ops1", 'correction propose prices resent/prices.csv --reason "The vendor sent a wrong close"')
    remark("Nobody approves their own proposal. Index Design does.")
    demo.run("ops1", "correction approve 1", status=1)
    demo.clock.now += timedelta(minutes=20)
    demo.run("design1", "correction approve 1")


def _listen(subscription: Subscription) -> list[str]:
    """What the fund hears, through the notice."""
    heard = []
    for update in subscription:
        heard += [f"{update.day}  {level.series} closed at {level.level}" for level in update.levels.levels]
        if update.HasField("notice"):
            heard.append(f"Correction {update.correction}: {update.notice.summary}")
            heard += [
                f"{c.day}  {c.series} was {c.old_level}, and is {c.level}" for c in update.notice.levels
            ]
            break
    return heard


def _afterwards(demo: DemoServer, mistake: Mistake, heard: list[str]) -> None:
    chapter("5. Nothing is forgotten", "The fund, connected throughout, got the levels and then the notice:")
    expect(any(line.startswith("Correction") for line in heard), "the subscriber got no notice")
    say("\n" + "\n".join(f"  {line}" for line in heard))
    remark("The close is restated, and what was published before can still be read.")
    that_day = f"levels AEX --from {mistake.day} --to {mistake.day}"
    demo.run("audit1", that_day)
    demo.run("audit1", f"{that_day} --first-published")
    demo.run("audit1", f"{that_day} --known-at {mistake.published_at}")
    demo.run("audit1", f"levels AEX --versions {mistake.day}")


def _live_day(demo: DemoServer, market: SimulatedMarket, speed: int, trades: int) -> str:
    """Returns the company that is suspended."""
    with demo.server.ledger.read() as view:
        calendar = view.market.calendar(CALENDAR)
        session = Session.of(calendar, calendar.after(market.last_day))
    jump = live_day.stride(speed).seconds
    late = f" The clock jumps {jump} seconds at a time, so the ledger marks most rounds as late." * (
        jump > 15
    )
    chapter(
        "6. A live day",
        f"A feed sends {trades:,} simulated trades of {session.day}, at up to {speed:,} times real speed. "
        f"Every series gets a level for each 15 seconds, and then its close.{late}",
    )
    with demo.client("ops1") as client:
        suspended = min(client.composition("AEX").constituents, key=lambda c: Decimal(c.weight)).instrument
    Path("suspension").mkdir(exist_ok=True)
    write_facts([Action(session.day, suspended, ActionType.SUSPENSION)], Path("suspension"))
    remark(f"Before the opening, the exchange suspends {suspended}. It stays in at its last price.")
    demo.run("ops1", "import actions suspension/actions.csv")
    trading = {name: close for name, close in market.last_closes.items() if name != suspended}
    live_day.play(demo, session, trading, trades, speed)
    demo.run("fund1", "index list")
    return suspended


def _audit(demo: DemoServer, week: list[date]) -> None:
    chapter("7. Proof", "The tables that answer queries hold nothing of their own: the log gives them again.")
    with demo.client("audit1") as client:
        expect(not client.alerts(), "an alert is still open")
        series = [entry.series for entry in client.indices()]
        before = [client.levels(code) for code in series]
        demo.run("ops1", "rebuild")
        expect([client.levels(code) for code in series] == before, "the rebuilt closes differ")
    remark(f"All {sum(map(len, before)):,} closes of the {len(series)} series are as they were.")
    demo.run("audit1", "verify --checkpoint checkpoint.json")
    remark("A regulator gets a pack, and checks it with no server and no database.")
    demo.run("audit1", f"evidence export AEX --from {week[0]} --to {week[-1]} --output evidence.zip")
    demo.run("audit1", "evidence check evidence.zip --public-key checkpoint.json")
