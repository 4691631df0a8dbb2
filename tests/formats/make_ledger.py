"""Makes a small ledger with every kind of event: python -m tests.formats.make_ledger

Run it once for a new format. The file of a released format is never made again.
"""

import gzip
import tempfile
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from indexledger.domain.errors import ReportChanged
from indexledger.domain.facts.definition import Amendment
from indexledger.domain.facts.kinds import (
    Ending,
    Judgement,
    JudgementType,
    Members,
    Reference,
    Shareholdings,
    Shares,
    Stake,
)
from indexledger.ledger import accounts, recoveries
from indexledger.ledger.alerts import decisions
from indexledger.ledger.corrections import workflow
from indexledger.ledger.evidence import keys
from indexledger.ledger.evidence.checkpoints import make_checkpoint
from indexledger.ledger.live.controls import control
from indexledger.ledger.log import FORMAT_VERSION, backup, load_or_create_key, public_key_of
from indexledger.ledger.routine.deliveries import record_delivery
from tests.desk import DESIGN, OPS, SUPERVISOR
from tests.domain.review.market import holds, span
from tests.ledger.corrections import family
from tests.ledger.live.trading_day import TradingDay, at
from tests.scenario import (
    FRI,
    MON,
    NEXT_MON,
    THU,
    TUE,
    WED,
    D,
    action,
    by_shares,
    definition,
    prices,
    rate,
    variant,
    worked_example,
)
from tests.servers import ADMIN, new_token

HERE = Path(__file__).parent
T, LAST = date(2024, 1, 19), date(2024, 1, 22)
LATER = [THU, FRI, NEXT_MON, *(date(2024, 1, day) for day in (16, 17, 18)), T, LAST]
REVIEW = {"calendar": {"months": [1], "announcement": 4, "shares": 3}}


def _live_day(trading):
    """A ends at 97, on its dividend of 3, and the others at 100."""
    trading.trade(("09:00:05", "A", 97, "1"), ("09:00:06", "B", 100, "T-2"), ("09:00:07", "C", 70, "3"))
    trading.send(("09:00:07", "Z", 1), rates=[(at("09:00:07"), "USD", "1.1")], cancellations=[("C", "3")])
    trading.step("09:00:15")
    trading.control("09:00:20", "suspend", until="17:29:50")
    with trading.ledger.write(OPS) as commit:
        control(commit, "R", "suspend", "the feed is in doubt", at("17:29:50"))
    trading.step("17:46")


def _corrections(trading):
    """B split on Wednesday, which was missed, and C's close was 103, not 130."""
    trading.now = at("18:00", WED)
    trading.run(prices(WED, A=97, B=50, C=130, D=10), through=WED)
    first, second, third = (trading.propose(prices(WED, C=close)) for close in (106, 103, 1))
    trading.approve(first)
    with suppress(ReportChanged):
        trading.approve(second)
    trading.approve(second)
    with trading.ledger.write(OPS) as commit:
        workflow.reject(commit, third.id, "a typing error")
    trading.correct(action(WED, "B", "split", new=2, held=1), rate(WED, "FIX:USD", 2), outcome="forward")


def _review(trading):
    trading.now = at("18:00", LAST)
    trading.record(action(THU, "A", "suspension"), action(FRI, "A", "resumption"))
    trading.run([prices(day, A=97, B=50, C=103, D=1 if day >= T else 20) for day in LATER], through=NEXT_MON)
    trading.record(Judgement(T, JudgementType.DESELECT, "A", "a bid is coming", "R"), by=SUPERVISOR)
    trading.run(action(T, "D", "split", new=20, held=1), through=LAST)


def _accounts(trading):
    new_token(trading.ledger, "admin1", "admin")
    new_token(trading.ledger, "fund1", "reader", "X")
    with trading.ledger.write(ADMIN) as commit:
        accounts.change_account(
            commit, replace(commit.view.repository().accounts().named("fund1"), indices=None)
        )
        accounts.revoke_tokens(commit, "fund1", reason="it was lost")


def _family(trading):
    """MID assumes the index above it, where there is a bid. It is rebased to 100, and ends at 110."""
    trading.now = at("18:00", family.LATER)
    index = family.index("MID", f"{family.LISTED}\n{family.RULES['MID']}")
    trading.record(
        family.market(lambda _, day: 10 if day < family.LATER else 11 if day == family.LATER else None),
        replace(index, amendments=(Amendment(family.CUT_OFF, "MID", rebase_to=D(100)),)),
        holds("MID", family.BASE, span(4, 6)),
        action(family.WEIGHTS, "C02", "takeover", other="C01", new=1, held=1),
    )
    trading.run(Ending(family.LATER, "MID", "nothing tracks it"), through=family.LATER, codes=["MID"])


def _alerts(trading):
    with trading.ledger.write(OPS) as commit:
        number = decisions.investigate(commit, "G", TUE, "a dividend is in doubt")
    with trading.ledger.write(DESIGN) as commit:
        decisions.confirm(commit, [number], "the company confirms it")


def _administration(trading, folder):
    with trading.ledger.write(OPS) as commit:
        record_delivery(commit, "X", LAST, commit.view.position, "fund1")
    with trading.ledger.write(ADMIN) as commit:
        kept = commit.view.position
        recoveries.record_recovery(commit, "restore", kept)
    with trading.ledger.write(ADMIN) as commit:
        recoveries.confirm(commit, kept + 1, kept, "nothing followed the backup")
    load_or_create_key(folder / "old-key")
    new = public_key_of(load_or_create_key(folder / "key"))
    with trading.ledger.write(ADMIN) as commit:
        keys.introduce(commit, folder / "old-key", new, "a year has passed", rotate=True, lost=False)


def main():
    facts = [
        worked_example(variant("G", "gross_return"), variant("H", "currency_hedged", hedge="USD")),
        [definition("R", review=REVIEW), by_shares(MON, "R", C=1), action(TUE, "A", "dividend", amount=3)],
        [rate(MON, series, 1) for series in ("FIX:USD", "FWD1M:USD")],
        [Shares(MON, "A", D(1000)), Shareholdings(MON, "A", (Stake("the state", D("0.2")),))],
        prices(TUE, C=100),
        [Members(MON, "Z", ("A",)), Reference(MON, "A", "continuous", "true")],
    ]
    name = f"format-{FORMAT_VERSION}"
    with tempfile.TemporaryDirectory() as folder, TradingDay(f"{folder}/ledger.db", facts) as trading:
        for part in (_live_day, _corrections, _review, _family, _alerts, _accounts):
            part(trading)
        _administration(trading, Path(folder))
        backup(trading.ledger.log, Path(folder, "copy.db"))
        with open(HERE / f"{name}.db.gz", "xb") as out:
            out.write(gzip.compress(Path(folder, "copy.db").read_bytes(), mtime=0))
        (HERE / f"{name}.checkpoint.json").write_text(
            make_checkpoint(trading.ledger, f"{folder}/key").to_json()
        )


if __name__ == "__main__":
    main()
