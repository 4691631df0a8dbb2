from decimal import Decimal

import pytest

from indexledger.domain.errors import Corrupt
from indexledger.domain.facts.kinds import Trade
from indexledger.domain.intraday.trades import Trades
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.live.amendments import recorded_trade
from indexledger.ledger.packs.checking import check_pack
from indexledger.ledger.packs.exporting import export_pack
from indexledger.v1.live_pb2 import ROUND_STATUS_LIVE
from tests.ledger.evidence.test_verification import events_of, find, forged
from tests.ledger.live.trading_day import TradingDay, at, ticks
from tests.scenario import ANY_TRADE, TUE, WED, D, variant, worked_example

WRONG = Trade(at("09:00:10"), "A", D(130), 0, "2")
CLOSING = Trade(at("17:35:00"), "B", D(106), 0, "4")


@pytest.fixture
def trading():
    """A trades at 103, 130 and 100, and B last at 106. Publication is suspended for most of the day."""
    with TradingDay(facts=worked_example(variant("XG", "gross_return"), **ANY_TRADE)) as trading:
        trading.trade(("09:00:05", "A", 103, "1"), ("09:00:10", "A", 130, "2"), ("09:00:11", "C", 70, "9"))
        trading.send(cancellations=[("C", "9")])
        trading.step("09:00:15")
        trading.trade(("09:00:20", "A", 100, "3"), ("09:00:20", "B", 97))
        trading.control("09:00:31", "suspend", until="17:29:50")
        trading.trade(("17:35:00", "B", 106, "4"))
        trading.step("17:46")
        yield trading


def levels(trading, **options):
    return [level for level, _ in trading.rounds(**options).values()]


def test_a_trade_is_found_by_its_id_or_else_its_time(trading):
    given = Trades.of(ticks(("12:00", "A", 1, "2"), ("09:00:20", "B", 1), ("09:00:10", "B", 130, "2")))
    asked = map(given.trade, range(3))
    with trading.ledger.read() as view:
        found = [recorded_trade(view, trade) for trade in asked]
    assert found == [WRONG, Trade(at("09:00:20"), "B", D(97)), None]


def test_a_withdrawn_trade_changes_no_published_level_by_default(trading):
    trading.correct(withdraw=[WRONG])
    assert levels(trading) == ["1000.00", "1100.00", "990.00", "990.00"]
    assert [tick.trade_id for tick in trading.listed() if tick.cancelled] == ["2", "9"]
    result = trading.load(ticks(("09:00:10", "A", 130, "2")))
    assert (result.unchanged, "superseded" in result.warnings[0]) == (1, True)


def test_design_can_have_the_rounds_restated_and_the_first_stay_readable(trading):
    trading.approve(trading.propose(withdraw=[WRONG]), "restate", intraday=True)
    assert (levels(trading)[1], levels(trading, first_published=True)[1]) == ("1010.00", "1100.00")
    assert [bool(level.correction) for level in trading.intraday()] == [False, True, False, False]
    assert verify(trading.ledger).corrections == 1


def test_a_corrected_closing_trade_restates_the_close_and_brings_in_no_late_trade(trading):
    assert trading.send(("17:40:00", "B", 500, "5")).late == 1
    trading.correct(Trade(CLOSING.time, "B", D(109), 0, "4"))
    assert trading.levels()[-1] == "1030.00"
    trading.correct(withdraw=[Trade(CLOSING.time, "B", D(109), 0, "4")])
    assert trading.levels()[-1] == "990.00"
    assert verify(trading.ledger).corrections == 2


def test_a_missed_trade_can_set_a_close(trading):
    trading.correct(Trade(at("17:36"), "C", D(94), 0, "m1"))
    assert trading.levels()[-1] == "1000.00"


def test_a_corrected_trade_keeps_its_turn_among_those_of_one_instant_while_the_day_is_live():
    with TradingDay(facts=worked_example(**ANY_TRADE), now=at("09:00:01")) as trading:
        trading.send(*[("09:00:01", name, price, str(price)) for name in "AB" for price in (103, 106)])
        trading.step("09:00:15")
        trading.correct(
            Trade(at("09:00:01"), "A", D(50), 0, "103"), Trade(at("09:00:01"), "B", D(109), 0, "106")
        )
        trading.step("09:00:30")
        assert levels(trading) == ["1000.00", "1040.00", "1050.00"]
        assert verify(trading.ledger).corrections == 1


def test_an_evidence_pack_holds_the_ticks_that_its_rounds_need(trading, tmp_path):
    trading.step("09:00:15", WED)
    with open(tmp_path / "pack.zip", "wb") as out:
        export_pack(trading.ledger, "X", TUE, TUE, tmp_path / "key", out)
    assert check_pack(tmp_path / "pack.zip").closes == 1


def _level(events):
    find(events, "levels_published", at=1).levels_published.levels[1].exact = "1010"


def _status(events):
    find(events, "levels_published", at=1).levels_published.status = ROUND_STATUS_LIVE


def _range(events):
    find(events, "levels_published", at=1).levels_published.ticks_through -= 1


def _time(events):
    find(events, "levels_published", at=1).levels_published.time.seconds -= 15


def _last_trade(events):
    find(events, "fact_recorded").fact_recorded.fact.last_trade.price = str(Decimal(107))


def _tick(events):
    find(events, "ticks_recorded", at=1).ticks_recorded.floors[0] = 133


@pytest.mark.parametrize(
    ("forge", "message"),
    [
        (_level, "has 1010 for XG, but the ticks give 1100"),
        (_status, "is live, but the rules make it pre_opening"),
        (_range, "ticks_through"),
        (_time, "not the one that was due next"),
        (_last_trade, "is at 107, but the ticks give one at 106"),
        (_tick, "has 1100 for X, but the ticks give 1110"),
    ],
)
def test_verify_names_a_well_hashed_event_that_the_ticks_do_not_support(trading, forge, message):
    events = events_of(trading.ledger)
    forge(events)
    with forged(events) as ledger, pytest.raises(Corrupt, match=message):
        verify(ledger)
