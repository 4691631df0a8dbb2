from datetime import date

import pytest

from indexledger.domain.editions import LATEST, Fix
from indexledger.domain.errors import Corrupt, Invalid
from indexledger.domain.facts.kinds import Edition
from indexledger.ledger.corrections import workflow
from indexledger.ledger.events.fact_events import fact_event
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.queries.explanation import explain
from tests.desk import OPS, Desk
from tests.ledger.evidence.test_verification import events_of, forged
from tests.ledger.live.trading_day import TradingDay
from tests.releases import release_1
from tests.scenario import (
    MON,
    THU,
    TUE,
    WED,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    variant,
    worked_example,
)


def two_bonuses(day):
    """Three shares for one, which edition 1 makes four. At 30 that is a level of 966.67, or 1066.67."""
    return [action(day, "A", "bonus", new=1, held=1, action_id=f"{day}-{n}") for n in (1, 2)]


def test_every_edition_after_the_first_mends_something():
    assert {fix.edition for fix in Fix} == set(range(2, LATEST + 1))


def test_a_new_ledger_has_nothing_to_list_or_to_restate(desk):
    desk.run(worked_example(), two_bonuses(TUE), prices(TUE, A=30), through=TUE)
    assert desk.levels() == ["1000.00", "966.67"]
    assert verify(desk.ledger).outdated is None
    with pytest.raises(Invalid, match="nothing to correct"):
        workflow.propose_edition(desk.ledger, OPS, "to be sure")


def test_an_index_made_after_the_upgrade_has_todays_rules_for_all_its_days(sqlite_db):
    with release_1(), Desk(sqlite_db) as old:
        old.run(worked_example(), two_bonuses(TUE), prices(TUE, A=30), through=TUE)
    with Desk(sqlite_db) as desk:
        desk.run(definition("Y"), by_shares(MON, "Y", A=1000, B=1000, C=1000), through=TUE)
        assert (desk.levels()[-1], desk.levels("Y")[-1]) == ("1066.67", "966.67")
        assert list(verify(desk.ledger).outdated.affected) == ["X"]


def test_a_day_under_way_ends_under_the_edition_that_opened_it(sqlite_db):
    with release_1():
        trading = TradingDay(sqlite_db, [worked_example(), two_bonuses(TUE)])
        trading.trade(("09:00:05", "A", 30))
        trading.step("09:00:15")
    with trading:
        trading.restart()
        trading.control("09:00:20", "suspend", until="17:29:50")
        trading.step("17:46")
        assert trading.levels() == ["1000.00", "1066.67"]
        assert verify(trading.ledger).outdated.levels[0].day == str(TUE)


def test_an_import_replays_each_day_under_its_own_edition(sqlite_db):
    with release_1(), Desk(sqlite_db) as old:
        old.run(worked_example(), two_bonuses(TUE), prices(TUE, A=30), through=TUE)
    with Desk(sqlite_db) as desk:
        desk.run(two_bonuses(WED), prices(WED, A=10), prices(THU, A=10), through=THU)
        desk.record(prices(TUE, B=100))  # The price that stood in anyway.
        assert desk.levels() == ["1000.00", "1066.67", "1066.67", "1066.67"]
        verify(desk.ledger)


def test_a_later_edition_is_refused_by_name(sqlite_db):
    with Desk(sqlite_db) as desk, desk.ledger.write(OPS) as commit:
        commit.record_facts([fact_event(Edition(LATEST + 1))])
    with Desk(sqlite_db) as desk:
        for attempt in (lambda: verify(desk.ledger), lambda: desk.record(worked_example())):
            with pytest.raises(Invalid, match=f"edition {LATEST + 1}.*Upgrade"):
                attempt()


def test_an_edition_cannot_be_put_off_for_an_index_unseen(desk):
    events = events_of(desk.run(worked_example(), through=MON).ledger)
    edition = next(e.fact_recorded.fact.edition for e in events if e.fact_recorded.fact.HasField("edition"))
    edition.after.add(index="X", day=str(date(2030, 1, 1)))
    with forged(events) as ledger, pytest.raises(Corrupt, match="each index's last day"):
        verify(ledger)


def test_wording_is_no_part_of_what_is_verified(desk):
    desk.run(
        worked_example(), action(TUE, "A", "special_dividend", amount=10), prices(TUE, A=90), through=TUE
    )
    events = events_of(desk.ledger)
    applied, changed = (
        [getattr(e, name) for e in events if e.HasField(name)][-1]
        for name in ("action_applied", "divisor_changed")
    )
    applied.treatment = changed.detail = "as another release would put it"
    with forged(events) as ledger:
        assert verify(ledger).closes == 2
    changed.value_after = "290001"
    with forged(events) as ledger, pytest.raises(Corrupt, match="value_after is 290001"):
        verify(ledger)


def test_the_dutch_tax_of_edition_1_stands_until_the_edition_is_restated(sqlite_db):
    eve, ex_date = date(2005, 5, 2), date(2005, 5, 3)
    market = instrument("A"), prices(eve, A=100), prices(ex_date, A=90)
    with release_1(), Desk(sqlite_db) as old:
        index = definition(variants=[variant("N", "net_return")], base_date=eve), by_shares(eve, A=1)
        old.run(market, index, action(ex_date, "A", "dividend", amount=10), through=ex_date)
    with Desk(sqlite_db) as desk:
        assert list(verify(desk.ledger).outdated.affected) == ["N"]
        assert desk.levels("N") == ["1000.00", "985.00"]
        desk.approve(workflow.propose_edition(desk.ledger, OPS, "it was 25%"), "restate")
        assert desk.levels("N") == ["1000.00", "975.00"]
        with desk.ledger.read() as view:
            [dividend] = explain(view, view.index_of("N"), "N", ex_date).dividends
            assert view.reader.event(dividend.tax_position).fact_recorded.fact.edition.number == 2
        assert (dividend.tax_rate, verify(desk.ledger).outdated) == ("0.25", None)
