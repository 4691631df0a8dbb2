"""The checks on closes and notices. A, B and C closed at 100 on Monday, and a level is their sum / 0.3."""

from dataclasses import replace
from datetime import date

import pytest

from tests.ledger.alerts.records import alerts, brief, closes, unconfirmed
from tests.scenario import FRI, MON, THU, TUE, WED, action, prices, variant, worked_example

SPLIT = action(TUE, "A", "split", new=2, held=1)
GROSS = variant("G", "gross_return")


@pytest.mark.parametrize(
    ("close", "response", "cause"),
    [
        (120, None, ""),
        (80, None, ""),
        (120.01, "flag", "wrong close or a missed corporate action"),
        (50.4, "flag", "A 2-for-1 split would explain it"),
        (79.5, "flag", "A 5-for-4 split or a real fall"),
        (66, "flag", "A 3-for-2 split"),
        (1010, "flag", "A 1-for-10 split"),
        (3, "flag", "97.0% below"),
        (1999, "flag", "A 1-for-20 split"),
        (2000, "hold", "20 times"),
        (10_100, "hold", "pence for pounds"),
        (1.02, "hold", "pence for pounds"),
        (0.099, "hold", "thousands mark"),
    ],
)
def test_a_jump_is_flagged_and_another_unit_is_held(desk, close, response, cause):
    desk.record(worked_example(), closes(TUE, A=close))
    stops = desk.calculate(TUE).stops
    assert brief(desk) == ([f"jump {response} A open"] if response else [])
    assert (list(desk.exact()), len(stops)) == (([MON], 1) if response == "hold" else ([MON, TUE], 0))
    assert unconfirmed(desk) == [TUE] * (response == "flag")
    for alert in alerts(desk):
        assert cause in alert.description and "indexledger alert confirm 1 --reason" in alert.description
        assert (float(alert.figures["close"]), alert.figures["expected"]) == (close, "100")


@pytest.mark.parametrize(
    ("notice", "close"),
    [
        (SPLIT, 52),
        (action(TUE, "A", "split", new=1, held=50), 5100),
        (action(TUE, "A", "bonus", new=1, held=1), 49),
        (action(TUE, "A", "special_dividend", amount=45), 54),
        (action(TUE, "A", "dividend", amount=30), 71),
        (action(TUE, "A", "rights", new=1, held=1, price=20), 61),
        (action(TUE, "A", "spin_off", new=1, held=1, other="D", price=40), 61),
    ],
    ids=lambda value: getattr(value, "type", ""),
)
def test_a_move_that_an_action_explains_raises_nothing(desk, notice, close):
    desk.run(worked_example(GROSS), notice, closes(TUE, A=close, D=40), through=TUE)
    assert brief(desk) == []


@pytest.mark.parametrize(
    ("notice", "close", "cause"),
    [
        (action(TUE, "A", "split", new=1, held=2), 50, "upside down: new=2, held=1"),
        (action(TUE, "A", "split", new=4, held=5), 79, "upside down: new=5, held=4"),
        (SPLIT, 100, "adjusted for it already"),
        (action(TUE, "A", "bonus", new=1, held=2), 99, "adjusted for it already"),
        (action(TUE, "A", "split", new=10, held=1), 20, "The ratio or the close"),
        (action(TUE, "A", "special_dividend", amount=45), 99.55, "another unit"),
        (action(TUE, "A", "dividend", amount=45), 99.55, "another unit"),
    ],
)
def test_an_action_that_the_close_contradicts_is_held(desk, notice, close, cause):
    desk.record(worked_example(GROSS), notice, closes(TUE, A=close))
    [stop] = desk.calculate(TUE).stops
    assert "X is held at 2024-01-09" in stop and cause in stop
    assert (brief(desk), desk.levels()) == (["action hold A open"], ["1000.00"])


@pytest.mark.parametrize(("close", "fires"), [(108, False), (108.1, True)])
def test_the_limit_is_on_the_close_less_the_dividend(desk, close, fires):
    desk.record(worked_example(GROSS), action(TUE, "A", "dividend", amount=10), closes(TUE, A=close))
    desk.calculate(TUE)
    assert len(brief(desk)) == fires


def test_a_real_rise_on_the_day_of_a_small_dividend_is_only_a_jump(desk):
    desk.run(worked_example(GROSS), action(TUE, "A", "dividend", amount=1), closes(TUE, A=125), through=TUE)
    assert brief(desk) == ["jump flag A open"]


def test_a_price_index_does_not_wait_for_a_wrong_ordinary_dividend(desk):
    desk.run(worked_example(), action(TUE, "A", "dividend", amount=45), closes(TUE), through=TUE)
    assert brief(desk) == []


def test_a_split_is_held_against_the_first_close_after_it(desk):
    desk.record(worked_example(), SPLIT, prices(TUE, B=100, C=100), closes(WED))
    assert "adjusted for it already" in desk.calculate(WED).stops[0]
    assert desk.levels() == ["1000.00", "1000.00"]


@pytest.mark.parametrize(
    "notice", [action(WED, "A", "split", new=2, held=1), action(WED, "A", "special_dividend", amount=49)]
)
def test_an_ex_date_that_is_a_day_late_is_named_as_the_cause(desk, notice):
    desk.record(worked_example(), notice, closes(TUE, A=50), closes(WED, A=50))
    assert "moved on 2024-01-09 already" in desk.calculate(WED).stops[0]
    assert "if it went ex on 2024-01-09" in alerts(desk)[0].description
    desk.correct(replace(notice, ex_date=TUE), withdraw=[notice], outcome="restate")
    assert desk.calculate(WED).stops == []
    assert brief(desk) == ["jump flag A resolved", "action hold A resolved"]


def test_a_split_that_came_twice_is_named_as_the_cause(desk):
    desk.record(worked_example(), SPLIT, replace(SPLIT, ex_date=WED), closes(TUE, A=50), closes(WED, A=50))
    assert "may have come twice" in desk.calculate(WED).stops[0]


def test_a_dividend_that_is_a_hundredth_of_the_fall_is_named_as_the_cause(desk):
    desk.run(
        worked_example(), action(TUE, "A", "special_dividend", amount=0.34), closes(TUE, A=66), through=TUE
    )
    assert "if it is in another unit" in alerts(desk)[0].description


def test_a_spike_and_the_fall_after_it_are_one_alert(desk):
    desk.run(worked_example(), closes(TUE, A=160), closes(WED), closes(THU), through=THU)
    assert (brief(desk), unconfirmed(desk)) == (["jump flag A open"], [TUE, WED])


def test_a_rebound_does_not_blame_a_close_that_was_within_the_limit(desk):
    desk.run(worked_example(), closes(TUE, A=85), closes(WED, A=104), through=WED)
    assert [(alert.date, "back where" in alert.description) for alert in alerts(desk)] == [(str(WED), False)]


@pytest.mark.parametrize(
    ("second", "ids", "fires"),
    [
        (WED, ("", ""), True),
        (date(2024, 1, 23), ("", ""), True),
        (date(2024, 1, 24), ("", ""), False),
        (WED, ("n1", ""), True),
        (WED, ("n1", "n2"), False),
    ],
)
def test_the_same_terms_within_ten_trading_days_are_a_repeat(desk, second, ids, fires):
    notices = [
        action(day, "A", "dividend", amount=2, action_id=name)
        for day, name in zip((TUE, second), ids, strict=True)
    ]
    desk.run(worked_example(GROSS), notices, closes(TUE), through=TUE)
    assert brief(desk) == ["repeat flag A open"] * fires
    assert (unconfirmed(desk), unconfirmed(desk, "G")) == ([], [TUE] * fires)


@pytest.mark.parametrize(("price", "response"), [(120, None), (121, "flag"), (0, "flag"), (2000, "hold")])
def test_a_removal_far_from_the_last_price_is_an_override(desk, price, response):
    desk.record(worked_example(), action(TUE, "A", "removal", price=price), closes(TUE))
    assert len(desk.calculate(TUE).stops) == (response == "hold")
    assert brief(desk) == ([f"override {response} A open"] if response else [])


@pytest.mark.parametrize(
    ("settings", "close", "expected"),
    [
        ({"hold_all": True}, 130, ["jump hold A open"]),
        ({"jump": "hold"}, 130, ["jump hold A open"]),
        ({"jump": "flag"}, 10_000, ["jump flag A open"]),
        ({"jump": "off", "hold_all": True}, 10_000, []),
        ({"jump_limit": "0.05"}, 106, ["jump flag A open"]),
        ({"jump_limit": "0.4"}, 130, []),
        ({"hold_factor": 5}, 500, ["jump hold A open"]),
    ],
)
def test_responses_and_limits_are_settings_of_the_index(desk, settings, close, expected):
    desk.record(worked_example(checks=settings), closes(TUE, A=close))
    desk.calculate(TUE)
    assert brief(desk) == expected


def test_the_order_of_imports_does_not_matter(desk):
    desk.record(worked_example())
    assert "2-for-1 split" in desk.record(closes(TUE, A=50), closes(WED, A=50)).warnings[0]
    assert not desk.record(SPLIT).warnings
    desk.run(closes(THU, A=50), closes(FRI, A=50), through=FRI)
    assert (brief(desk), desk.levels()) == ([], ["1000.00"] * 5)
