from datetime import timedelta

import pytest

from indexledger.domain.facts.kinds import Tax
from indexledger.ledger.alerts.decisions import confirm
from indexledger.ledger.commit import Caller
from indexledger.ledger.corrections import workflow
from indexledger.ledger.evidence import keys
from tests.desk import DESIGN
from tests.ledger.live.trading_day import TradingDay, at
from tests.ledger.packs.packing import export
from tests.scenario import (
    MON,
    THU,
    TUE,
    WED,
    D,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    rate,
    variant,
)


@pytest.fixture(scope="package")
def week(tmp_path_factory):
    """A is 125 USD at 1.25, and B and C are 100 EUR: 1,000 shares of each, and a divisor of 300."""
    folder = tmp_path_factory.mktemp("week")
    facts = [
        *(instrument("A", "USD", "US"), instrument("B"), instrument("C")),
        definition(variants=[variant("N", "net_return")]),
        by_shares(MON, A=1000, B=1000, C=1000),
        *(prices(MON, A=125, B=100, C=100), rate(MON, "ECB:USD", 1.25), rate(MON, "FIX:USD", 1.25)),
        *(rate(TUE, "FIX:USD", 1.25), rate(WED, "FIX:USD", 1.25), rate(THU, "FIX:USD", 1.25)),
        Tax(MON, "US", D("0.3")),
        action(TUE, "A", "dividend", amount=3.75),
        action(WED, "B", "special_dividend", amount=30),
    ]
    with TradingDay(facts=facts) as week:
        with week.ledger.write(Caller("admin1", "admin")) as commit:
            keys.introduce(commit, folder / "key", b"", "", rotate=False, lost=False)
        week.trade(("09:00:05", "B", 103, "1"), ("09:00:10", "C", 106, "2"))
        week.step("09:00:15")
        week.control("09:00:16", "suspend", until="17:29:59")
        week.now = at("18:00")
        week.record(prices(TUE, A=125, B=100, C=100))
        week.calculate(TUE)
        week.now = at("18:00", THU)
        week.record(prices(WED, A=125, B=70, C=127), prices(THU, A=125, B=70, C=100))
        week.insist(THU)
        with week.ledger.write(DESIGN) as commit:
            confirm(commit, list(commit.view.alerts.open), "the exchange confirms it")
        week.before_correction = week.position
        week.now += timedelta(minutes=1)
        week.correct(prices(TUE, C=130), outcome="restate")
        week.now += timedelta(minutes=1)
        proposal = week.propose(prices(WED, C=100))
        with week.ledger.write(DESIGN) as commit:
            workflow.reject(commit, proposal.id, "the first price stands")
        week.folder = folder
        week.pack, week.checkpoint = export(week, folder, first=TUE, intraday=[TUE])
        yield week
