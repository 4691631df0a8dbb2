from pathlib import Path

import pandas as pd
import pytest

from indexledger.client import Client, InvalidError, NotFoundError
from indexledger.research import ResearchWarning, backtest, open_ledger, what_if
from tests.cli.running import cli, forget_settings, write
from tests.research.frames import DAYS, steps

pytestmark = pytest.mark.filterwarnings("error::indexledger.research.ResearchWarning")
# A is 60% of the market, B 30% and C 10%. A gains 10% before the review, and again after it.
CLOSES = steps(A={1: 60, 4: 66, 19: 72.6}, B={1: 30}, C={1: 10})
SHARES = pd.DataFrame({"date": DAYS[0], "instrument": [*"ABC"], "shares": 1000, "free_float": 1})
BY_VALUE = {"weighting.by": "free_float_value", "ranking.by": "free_float_value"}
CAPPED = {"capping.limit": 0.5}


@pytest.fixture(scope="module")
def design():
    return backtest(CLOSES, calendar="24/5", shares=SHARES, review=BY_VALUE)


@pytest.fixture
def folder(design, tmp_path, monkeypatch):
    forget_settings(monkeypatch, tmp_path)
    return design.save("design")


def last(comparison, series="INDEX"):
    return comparison.levels[series].iloc[-1].to_dict()


def test_another_cap_is_compared_and_the_ledger_is_not_written_to(folder):
    cli("run design")
    before = Path("ledger.db").read_bytes()
    with what_if("ledger.db", "INDEX", review=CAPPED) as found:
        assert last(found) == {"published": 1126, "what_if": 1102.5}  # 1000 × 1.05 × 1.05
        assert found.statistics.loc["total_return"].tolist() == pytest.approx([0.126, 0.1025])
        assert found.weights.loc["A"].tolist() == pytest.approx([72.6 / 112.6, 0.55 / 1.05])
        assert found.turnover["turnover"].iloc[0].tolist() == pytest.approx([0, 0.55 / 1.05 - 0.5])
        assert [line.name for line in found.plot().data] == ["published", "what_if"]
    assert Path("ledger.db").read_bytes() == before


def test_rules_can_change_from_a_date(design):
    with what_if(design.ledger, "INDEX", since="2024-03-10", review={"selection.count": 2}) as found:
        assert last(found)["what_if"] == 1132.88  # 1060 × 102.6 / 96
        assert found.weights.loc["C", "what_if"] == 0
    assert design.ledger.status().position == design.position  # It is still open.


def test_a_cap_can_be_taken_away_from_rules_that_have_none(design):
    with what_if(design.ledger, "INDEX", review={"capping": False}) as found:
        assert last(found) == {"published": 1126, "what_if": 1126}


def test_an_index_that_it_draws_on_runs_beside_it(folder):
    lines = (
        'code = "TOP"',
        'currency = "EUR"',
        'calendar = "24/5"',
        "base_date = 2024-03-01",
        "base_value = 100",
    )
    write("design/top.toml", *lines, "[review]", 'universe.indices = ["INDEX"]')
    cli("run design")
    found = what_if("ledger.db", "TOP", review={"ranking.by": "market_value", "selection.count": 1})
    assert last(found, "TOP") == {"published": 106.78, "what_if": 121}  # 100 × (31 / 30)², and A alone.


def test_a_confirmed_input_is_not_held_again(folder):
    write("design/prices-late.csv", "date,A,B,C", "2024-03-21,72.6,30,1000")
    cli("run design", 1)
    cli("alert confirm --all --reason 'A real rise'")
    cli("run design")
    with open_ledger("ledger.db") as ledger:
        found = what_if(ledger, "INDEX", review=CAPPED)
        assert last(found)["published"] == 11026 and found.what_if.alerts["state"].tolist() == ["confirmed"]


def test_it_warns_where_a_correction_and_not_the_rules_makes_the_difference(folder):
    cli("run design")
    write("fix.csv", "date,A", "2024-03-05,67")
    cli("--as one:operations correction propose prices fix.csv --reason Wrong")
    cli("--as two:design correction approve 1 --outcome record --reason Small")
    with pytest.warns(ResearchWarning, match="gives 1070.00 on 2024-03-05, and 1060.00 was published"):
        what_if("ledger.db", "INDEX", review=CAPPED)


def test_it_warns_that_a_cap_gives_reviews_to_an_index_that_has_none():
    held = backtest(CLOSES, calendar="24/5", composition=SHARES)
    with pytest.warns(ResearchWarning) as told:
        found = what_if(held.ledger, "INDEX", review=CAPPED)
    assert "has no reviews of its own" in str(told[-1].message)
    assert last(found) == {"published": 1126, "what_if": 1095.33}  # 1060 × 31 / 30


def test_a_restated_close_counts_on_both_sides(folder):
    cli("run design")
    write("fix.csv", "date,A", "2024-03-20,66")
    cli("--as one:operations correction propose prices fix.csv --reason Wrong")
    cli("--as two:design correction approve 1")
    assert last(what_if("ledger.db", "INDEX", review=CAPPED)) == {"published": 1060, "what_if": 1050}


def test_a_wrong_request_is_refused_with_its_cause(design, tmp_path):
    for rules, cause in [
        ({"review": {"capping.limt": 0.1}}, "Did you mean limit"),
        ({"cap": 0.1}, "cap is not a rule"),
        ({"since": "soon"}, "since: soon is not a date"),
    ]:
        with pytest.raises(InvalidError, match=cause):
            what_if(design.ledger, "INDEX", **rules)
    with pytest.raises(NotFoundError, match="no series OTHER"):
        what_if(design.ledger, "OTHER")
    with pytest.raises(NotFoundError, match="no ledger"):
        what_if(tmp_path / "none.db", "INDEX")
    with pytest.raises(InvalidError, match="reads the database itself"):
        what_if(Client.over(object()), "INDEX")
    assert not list(tmp_path.iterdir())
