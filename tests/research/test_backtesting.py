import gc
import json
from pathlib import Path

import ffn
import numpy as np
import pandas as pd
import pytest

from indexledger.client import AlreadyExistsError, ArgumentTypeError, InvalidError, StoppedError
from indexledger.research import ResearchWarning, backtest, open_ledger
from tests.cli.running import cli, column, forget_settings
from tests.research.frames import CLOSES, DAYS, steps

pytestmark = pytest.mark.filterwarnings("error::indexledger.research.ResearchWarning")
GROSS = {"code": "GROSS", "kind": "gross_return"}
DIVIDEND = pd.DataFrame({"ex_date": [DAYS[1]], "instrument": "B", "type": "dividend", "amount": 2.0})
SHARES = pd.DataFrame({"date": DAYS[0], "instrument": ["A", "B"], "shares": [1200, 100], "free_float": 1})
QUICK = {"calendar": "24/5"}  # It saves recording a calendar of the frame's days.


@pytest.fixture(scope="module")
def result():
    with backtest(CLOSES) as result:
        yield result


def last(result, series="INDEX"):
    return result.levels[series].iloc[-1]


def test_by_default_it_is_equal_weight_from_1000_and_reviewed_each_quarter(result):
    assert result.levels.index.tolist() == DAYS.tolist()
    assert result.levels["INDEX"].tolist() == [1000, 1050, *[1100] * 10, 1155, 1155]
    assert result.exact_levels["INDEX"].iloc[-1] == pytest.approx(1155)
    assert result.alerts.empty and result.warnings == []
    assert result.plot().data[0].y[-1] == 1155


def test_compositions_reviews_and_turnover_are_frames(result):
    held = result.compositions.pivot(index="date", columns="instrument", values="shares")
    assert held.index.strftime("%d").tolist() == ["01", "18"]
    assert held.to_numpy().tolist() == [[50_000_000, 12_500_000], [41_666_667, 12_500_000]]
    review = result.reviews[result.reviews["effective"] == "2024-03-15"]
    assert review["selected"].all() and review["weight"].tolist() == pytest.approx([0.5, 0.5])
    assert result.turnover["turnover"].to_dict() == {pd.Timestamp("2024-03-15"): pytest.approx(6 / 11 - 0.5)}


def test_statistics_agree_with_ffn_and_leave_out_a_rebasing():
    days = pd.bdate_range("2024-01-02", periods=40)
    closes = pd.DataFrame({"A": (50 + np.random.default_rng(1).normal(size=40).cumsum()).round(2)}, days)
    points = {"code": "POINTS", "kind": "dividend_points"}
    found = backtest(closes, version=[{"from": days[20], "rebase_to": 100}], variant=[points], **QUICK)
    theirs = ffn.calc_perf_stats(closes["A"])
    assert found.statistics["INDEX"].to_dict() == pytest.approx(
        {
            "total_return": theirs.total_return,
            "annual_return": theirs.cagr,
            "volatility": closes["A"].pct_change().std() * 252**0.5,
            "max_drawdown": theirs.max_drawdown,
        }
    )
    whole = found.ledger.factsheet("INDEX").factsheet.periods[-1]
    for name in ("total_return", "volatility", "max_drawdown"):
        assert found.statistics.loc[name, "INDEX"] == pytest.approx(float(getattr(whole, name)), rel=1e-12)
    assert last(found) < 200 and found.statistics["POINTS"].isna().all()


def test_the_trading_days_are_the_frames_and_a_review_moves_off_a_missing_day():
    closes = CLOSES.drop(pd.Timestamp("2024-03-15"))
    closes.loc[pd.Timestamp("2024-03-02")] = [10.5, 40]  # A Saturday, and out of order.
    closes.loc[pd.Timestamp("2024-03-06")] = np.nan
    found = backtest(closes)
    assert found.levels.index.tolist() == sorted(closes.dropna().index)
    assert found.levels["INDEX"].iloc[1] == 1025 and found.turnover.index.day.tolist() == [14]


def test_a_review_just_past_the_end_is_not_pulled_into_the_frame():
    found = backtest(CLOSES[:"2024-03-12"])
    assert found.reviews["effective"].max() == pd.Timestamp("2024-03-15") and found.turnover.empty


def test_closes_a_month_apart_are_reweighted_at_the_quarters_end():
    months = pd.date_range("2024-01-31", periods=4, freq="ME")
    assert last(backtest(pd.DataFrame({"A": [10, 11, 12, 13.2], "B": 40}, months))) == 1155
    with pytest.raises(StoppedError, match="review effective 2024-06-30 did not take place"):
        closes = pd.DataFrame({"A": 10}, pd.date_range("2023-10-31", periods=10, freq="ME"))
        backtest(closes, review={"calendar": {"cut_off": 5, "weights": 2}})


def test_a_holiday_of_the_companies_own_market_is_no_trading_day():
    closes = pd.DataFrame({"A": [10, 10, 10, 11]}, pd.bdate_range("2024-03-28", periods=4))
    listed = pd.DataFrame({"instrument": ["A"], "market": "XAMS", "currency": "USD"})
    with pytest.warns(ResearchWarning, match="Skipped 2 row"):  # Good Friday and Easter Monday.
        found = backtest(closes, instruments=listed)
    assert found.levels["INDEX"].tolist() == [1000, 1100] and 'currency = "USD"' in found.definition


def test_closes_may_be_long_or_have_tickers_that_read_as_headings():
    long = CLOSES.rename_axis(index="Date", columns="Ticker").stack().rename("Close").reset_index()
    vendor = pd.concat({"Close": CLOSES, "Volume": CLOSES * 0 + 100}, axis="columns")
    named = CLOSES.set_axis(["DAY", "LOW"], axis="columns")
    for closes in (
        long,
        vendor,
        named,
        named.rename_axis("date").reset_index(),
        CLOSES.tz_localize("Asia/Tokyo"),
    ):
        levels = backtest(closes, **QUICK).levels["INDEX"]
        assert levels[DAYS[-1]] == 1155 and len(levels) == len(DAYS)


def test_weights_are_equal_also_where_a_share_costs_much_of_the_usual_notional():
    # That would buy 2 shares of A, not 1.67, and give it 54.5%.
    assert last(backtest(CLOSES[:2] * [30_000_000, 1], **QUICK)) == 1050


def test_a_company_joins_at_the_first_review_after_its_first_close():
    with pytest.warns(ResearchWarning, match="C"):
        found = backtest(steps(A={1: 10}, B={1: 40}, C={5: 20, 19: 23}), **QUICK)
    assert last(found) == 1050 and found.turnover["joiners"].tolist() == [1]


def test_keywords_are_a_definitions_keys_and_frames_of_other_kinds():
    review = {"weighting.by": "free_float_value", "capping": {"limit": 0.1 * 6}}
    found = backtest(
        CLOSES[:2],
        code="MINE",
        base_value=100,
        review=review,
        variant=[GROSS],
        shares=SHARES,
        actions=DIVIDEND,
    )
    # A is 75% and is capped at 60%, so its 10% gives 6. B's 40% pays 5%.
    assert found.levels.iloc[-1].to_dict() == {"MINE": 106, "GROSS": 108}


def test_a_wide_composition_holds_weights_and_has_no_reviews():
    weights = pd.DataFrame({"A": [0.25, 1], "B": [0.75, 0]}, DAYS[[1, 2]])
    found = backtest(CLOSES, composition=weights, **QUICK)
    assert found.levels.index[0] == DAYS[1] and found.reviews.empty
    assert last(found) == 1125  # 1000 × (0.25 × 12 / 11 + 0.75) × 1.1
    assert found.turnover.iloc[0].tolist() == pytest.approx([0.75 / (0.75 + 3 / 11), 0, 1])


def test_a_saved_design_gives_the_same_levels_under_run(tmp_path, monkeypatch):
    forget_settings(monkeypatch, tmp_path)
    Path("ours.toml").write_text('code = "OURS"\nbase_value = 100\n[review.calendar]\nmonths = [6]\n')
    DIVIDEND.to_csv("paid.csv", index=False)
    found = backtest(CLOSES / 3, rulebook="ours.toml", variant=[GROSS], actions="paid.csv", name='"My" index')
    assert last(found, "OURS") == 116
    for _ in range(2):  # A notebook's cell is run again.
        found.save("design")
    cli("run design")
    for series, exact in found.exact_levels.items():
        assert list(map(float, column(f"levels {series}", "exact"))) == exact.tolist()
    with open_ledger("ledger.db") as ledger:
        assert ledger.definition("OURS").name == '"My" index'
    with pytest.raises(AlreadyExistsError, match="not an empty folder"):
        backtest(CLOSES, **QUICK).save("design")


def test_a_design_is_not_saved_among_the_actions_of_an_earlier_one(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert backtest(CLOSES[:2], actions=DIVIDEND, **QUICK).save("~/design") == tmp_path / "design"
    without = backtest(CLOSES[:2], **QUICK)
    with pytest.raises(AlreadyExistsError, match=r"actions\.csv is no part of this backtest"):
        without.save("~/design")
    (tmp_path / "design/actions.csv").rename(tmp_path / "design/prices-later.csv")
    without.save("~/design")


def test_the_checks_flag_and_hold_as_in_production():
    halved = steps(A={1: 10, 5: 5}, B={1: 40})
    with pytest.warns(ResearchWarning, match="1 open alert.*A closed at 5"):
        assert backtest(halved, **QUICK).alerts[["check", "instrument"]].to_numpy().tolist() == [
            ["jump", "A"]
        ]
    split = pd.DataFrame({"ex_date": ["2024-03-05"], "instrument": "A", "type": "split", "new": 2, "held": 1})
    assert last(backtest(halved, actions=split, **QUICK)) == 1000
    with pytest.raises(StoppedError, match=r"(?s)held at 2024-03-05.*upside down.*'action': 'flag'"):
        backtest(halved, actions=split.assign(new=1, held=2), **QUICK)


def test_no_tax_rate_is_made_up_for_a_net_return():
    net = {"actions": DIVIDEND, "variant": [{"code": "NET", "kind": "net_return"}], **QUICK}
    with pytest.raises(StoppedError, match="Give instruments= with a country"):
        backtest(CLOSES[:2], **net)
    dutch = pd.DataFrame({"country": "NL"}, ["A", "B"])
    assert last(backtest(CLOSES[:2], instruments=dutch, **net), "NET") == 1071.25  # 1050 + 25 × 0.85


@pytest.mark.parametrize(
    ("closes", "keywords", "cause"),
    [
        (CLOSES.to_numpy(), {}, "closes must be a pandas frame.* not numpy.ndarray"),
        (CLOSES, {"actions": [1]}, "actions must be a pandas frame or a path, not list"),
        (CLOSES, {"review": {"capping": None}}, "review.capping must be .* not None"),
        (CLOSES, {"action": DIVIDEND}, "action= takes no frame. These do: .*actions"),
        (CLOSES, {"base_valeu": 100}, "^base_valeu is not a known key. Did you mean base_value"),
        (CLOSES, {"base_date": "2024-04-01"}, "end on 2024-03-20, before the base date"),
        (CLOSES, {"base_date": "2020-01-01"}, "start on 2024-03-01, after the base date, 2020-01-01"),
        (CLOSES, {"base_date": "2030-01-01"}, "end on 2024-03-20, before the base date, 2030-01-01"),
        (CLOSES, {"composition": CLOSES[:1]}, "^composition, row '2024-03-01,A,10': the weights"),
        (CLOSES, {"actions": pd.DataFrame()}, "^actions: the file is empty"),
        (CLOSES, {"shares": pd.Series({"A": 1})}, "(?s)no date column.*add that column to the frame"),
        (CLOSES, {"variant": GROSS}, "give a list of dicts"),
        (CLOSES, {"rulebook": "aexx"}, "built-in ones are aex,"),
        (CLOSES.reset_index(drop=True), {}, "no dates"),
        (CLOSES[:0], {}, "no rows"),
        (CLOSES * np.nan, {}, "no price"),
        (CLOSES.replace(13.2, -1), {}, "closes, row '2024-03-19,A,-1'"),
        (pd.concat([CLOSES, CLOSES[:1] * 2]), {}, "2024-03-01,A,20.* 10 in another row"),
        (CLOSES.set_axis(["A", "A"], axis="columns"), {}, "more than one column 'A'"),
        (CLOSES.set_axis(["High", "Close"], axis="columns"), {}, "not companies"),
        (CLOSES.stack().rename("Adj Close"), {}, "not companies: 'instrument', 'Adj Close'.*never taken"),
        (CLOSES.assign(**{"Unnamed: 0": 7}), {}, "not companies: 'Unnamed: 0'"),
        (CLOSES[:2].tz_localize("Europe/Paris").tz_convert("UTC"), {}, "either of two days"),
        (CLOSES.tz_localize("Asia/Tokyo").tz_convert("UTC"), {}, "a day early"),
        (pd.concat({"Adj Close": CLOSES}, axis="columns"), {}, "neither has Close.*never taken"),
        (CLOSES.T, {}, "dates across"),
        (CLOSES.set_axis([pd.NaT, *DAYS[1:]]), {}, "an empty cell among its dates"),
    ],
)
def test_bad_input_is_refused_with_its_cause(closes, keywords, cause):
    with pytest.raises(ArgumentTypeError if "must be" in cause else InvalidError, match=cause):
        backtest(closes, **keywords, **QUICK)


def test_the_temporary_ledger_goes_with_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    found = backtest(CLOSES, **QUICK)
    assert found.ledger.explain("INDEX").level == "1155.00" and list(tmp_path.iterdir())
    del found
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_the_example_notebook_and_the_manuals_examples_run(tmp_path, monkeypatch):
    root = Path(__file__).parents[2]
    forget_settings(monkeypatch, tmp_path)
    names = {}
    for cell in json.loads((root / "examples/first_index.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["capped"].reviews["weight"].max() == pytest.approx(0.2)
    assert names["comparison"].what_if.reviews["weight"].max() == pytest.approx(0.15)
    assert column("--db simulated.db run simulated-8", "level")[0] == f"{last(names['capped'], 'SIM8'):.2f}"
    for block in (root / "docs/research.md").read_text().split("```python\n")[1:]:
        exec(block.partition("```")[0], names)
        if "result.save" in block:
            cli("run mine")
    assert names["comparison"].levels["MINE"].iloc[-1].tolist() == [1064, 1052]
    assert names["published"].iloc[-1].tolist() == [1064, 1070]
