"""A corrected corporate action reaches today's holdings, whatever review lies between."""

from datetime import date

import pytest

from indexledger.domain.facts.kinds import Shares
from indexledger.ledger.evidence.verification import verify
from tests.desk import Desk
from tests.ledger.corrections.family import AFTER, ANNOUNCED, CUT_OFF, LATER, WEIGHTS, family, market, shares
from tests.releases import release_1
from tests.scenario import D, action

EX = date(2024, 2, 29)  # The day before the cut-off.
outcomes = pytest.mark.parametrize("outcome", ["restate", "forward"])
moments = pytest.mark.parametrize("noticed", [CUT_OFF, ANNOUNCED, WEIGHTS, AFTER], ids=str)


def taken_over(name, day):
    return None if name == "C02" and day >= EX else 10


def halved(name, day):
    return 5 if name == "C01" and day >= EX else 10


def correct(desk, noticed, outcome, *facts, **options):
    desk.calculate(noticed)
    report = desk.correct(*facts, outcome=outcome, **options).report
    assert desk.calculate(LATER).stops == []
    verify(desk.ledger)
    return report


@outcomes
@moments
def test_a_company_whose_takeover_was_missed_never_comes_back(desk, noticed, outcome):
    desk.record(market(taken_over), family())
    correct(desk, noticed, outcome, action(EX, "C02", "takeover", amount=10))
    # Until the selection is announced it is decided again. Afterwards nobody fills the vacancy.
    top, mid = ("134", "567") if noticed < ANNOUNCED else ("13", "456")
    for code, ranks in (("TOP", top), ("MID", mid), ("EQ", top)):
        assert list(shares(desk, code)) == [f"C0{rank}" for rank in ranks]


@outcomes
@pytest.mark.parametrize("noticed", [WEIGHTS, AFTER], ids=str)
def test_a_missed_split_reaches_announced_shares_and_the_others_stand(desk, noticed, outcome):
    ex = date(2024, 3, 5)
    desk.record(market(lambda name, day: 5 if name == "C01" and day >= ex else 10), family())
    correct(desk, noticed, outcome, action(ex, "C01", "split", new=2, held=1))
    assert shares(desk) == {"C01": 398_000, "C02": 198_000, "C03": 197_000}
    # A third of the notional at 5 was right all along, and is not doubled.
    assert shares(desk, "EQ") == {"C01": 66_666_667, "C02": 33_333_333, "C03": 33_333_333}
    assert (desk.levels("TOP")[-1] == "1000.00") == (outcome == "restate")


@outcomes
def test_a_split_before_the_cut_off_puts_an_unannounced_selection_right(desk, outcome):
    desk.run(market(halved), family(), through=CUT_OFF)
    assert "C01" not in desk.state("TOP").review.pending.selected
    correct(desk, CUT_OFF, outcome, action(EX, "C01", "split", new=2, held=1))
    assert shares(desk) == {"C01": 398_000, "C02": 198_000, "C03": 197_000}
    assert list(shares(desk, "MID")) == ["C04", "C05", "C06"]


def test_an_announced_selection_stands_and_the_report_says_how_it_would_have_differed(desk):
    desk.record(market(halved), family())
    report = correct(desk, ANNOUNCED, "restate", action(EX, "C01", "split", new=2, held=1))
    assert list(shares(desk)) == ["C02", "C03", "C04"]
    assert any(
        r.index == "TOP" and "would have selected C01 in place of C04" in r.description
        for r in report.reviews
    )


@outcomes
@moments
def test_a_split_that_never_was_is_taken_out_of_the_review(desk, noticed, outcome):
    stray = action(EX, "C01", "split", new=2, held=1)
    desk.record(market(), family(), stray)
    correct(desk, noticed, outcome, withdraw=[stray])
    assert shares(desk) == {"C01": 199_000, "C02": 198_000, "C03": 197_000}


@outcomes
@moments
def test_a_missed_share_bid_gives_the_buyer_its_new_shares(desk, noticed, outcome):
    ex = date(2024, 3, 1) if noticed == CUT_OFF else date(2024, 3, 4)
    desk.record(market(lambda name, day: None if name == "C02" and day >= ex else 10), family())
    if noticed == CUT_OFF:  # The listed shares of the cut-off count.
        desk.record(Shares(ex, "C01", D(397_000), D(1)))
    correct(desk, noticed, outcome, action(ex, "C02", "takeover", new=1, held=1, other="C01"))
    assert shares(desk)["C01"] == 199_000 + 198_000 and "C02" not in shares(desk)


@outcomes
def test_it_reaches_through_a_review_of_the_first_edition(sqlite_db, outcome):
    with release_1(), Desk(sqlite_db) as old:
        old.run(market(taken_over), family(), through=AFTER)
    with Desk(sqlite_db) as desk:
        correct(desk, AFTER, outcome, action(EX, "C02", "takeover", amount=10))
        assert list(shares(desk)) == list(shares(desk, "EQ")) == ["C01", "C03"]
