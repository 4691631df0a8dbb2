"""The worked example, in which A is quoted in dollars from Wednesday. A euro is 2 dollars."""

from datetime import date

import pytest

from indexledger.domain.errors import Invalid, NeedsCorrection
from indexledger.domain.facts.kinds import Price
from indexledger.domain.index.review_events import ReviewDecided, WeightsAnnounced
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.queries.compositions import composition
from tests.ledger.alerts.records import brief
from tests.ledger.calculation.test_calendars import holiday
from tests.ledger.live.trading_day import TradingDay
from tests.scenario import (
    FRI,
    MON,
    THU,
    TUE,
    WED,
    D,
    action,
    by_shares,
    by_weight,
    definition,
    instrument,
    prices,
    rate,
    reference,
    variant,
    worked_example,
)

JANUARY = [day for n in range(2, 32) if (day := date(2024, 1, n)).weekday() < 5]
RATES = [rate(day, f"{source}:USD", 2) for day in JANUARY for source in ("ECB", "FIX")]
OTHERS = [prices(day, B=100, C=100) for day in (TUE, WED, THU, FRI)]
DOLLARS = reference(WED, "A", currency="USD")
OLD_ISIN, NEW_ISIN = "NL0000009538", "NL0010273215"


def changing(desk, *facts, through=THU):
    example = worked_example(variant("G", "gross_return"))
    return desk.run(example, RATES, OTHERS, prices(TUE, A=100), DOLLARS, facts, through=through)


def held(desk, day, known_at=None):
    with desk.ledger.read(known_at) as view:
        return composition(view, view.index_of("X"), day).constituents[0]


def test_a_change_of_currency_moves_neither_level_nor_divisor_and_raises_no_alert(any_desk):
    desk = changing(any_desk, prices(WED, A=200), prices(THU, A=206))
    assert desk.levels() == ["1000.00", "1000.00", "1000.00", "1010.00"]
    assert len(desk.divisors()) == 1 and brief(desk) == []
    assert [(row.currency, row.price) for row in (held(desk, TUE), held(desk, WED))] == [
        ("EUR", "100"),
        ("USD", "200"),
    ]


def test_the_last_price_is_converted_and_then_moves_with_its_new_currency(desk):
    changing(desk, prices(THU, A=200), through=TUE)
    desk.run(rate(WED, "FIX:USD", "2.08"), through=WED)
    assert (held(desk, WED).price, desk.levels()[-1]) == ("200", "987.18")


@pytest.mark.parametrize(
    ("notice", "close", "gross"),
    [
        (action(WED, "A", "dividend", amount=12), 188, "1000.00"),
        (action(WED, "A", "dividend", amount=6, currency="EUR"), 188, "1000.00"),
        (action(WED, "A", "special_dividend", amount=20), 180, "1000.00"),
        (action(WED, "A", "rights", new=1, held=4, price=140), 188, "1000.00"),
        (action(WED, "A", "split", new=2, held=1), 100, "1000.00"),
        (action(WED, "A", "removal", price=230), 230, "1050.00"),
    ],
)
def test_a_notice_of_that_day_is_in_the_new_currency(desk, notice, close, gross):
    changing(desk, notice, prices(WED, A=close), through=WED)
    assert (desk.levels("G")[-1], brief(desk)) == (gross, [])


def test_a_notice_from_before_the_change_is_in_the_old_one_though_one_evening_takes_both(desk):
    desk.record(holiday(TUE))
    notices = action(TUE, "A", "special_dividend", amount=10), action(TUE, "A", "dividend", amount=3)
    assert changing(desk, notices, prices(WED, A=174), through=WED).levels("G") == ["1000.00", "1000.00"]


@pytest.mark.parametrize(
    "entry", [by_shares(TUE, B=1000, D=1000), action(WED, "A", "takeover", new=1, held=1, other="D")]
)
@pytest.mark.parametrize("since", [TUE, WED])
def test_a_company_enters_at_its_last_price_in_the_currency_that_it_now_has(desk, entry, since):
    closes = prices(MON, D=100), prices(TUE, A=100), prices(WED, A=100, D=200)
    desk.run(
        worked_example(), RATES, OTHERS, closes, reference(since, "D", currency="USD"), entry, through=WED
    )
    assert (desk.levels()[-1], brief(desk)) == ("1000.00", [])


def test_pence_become_pounds_with_no_rate_at_all(desk):
    facts = instrument("A", "GBX", "GB", "XLON"), definition(currency="GBP"), by_weight(MON, A=1)
    desk.run(facts, prices(MON, A=500), reference(TUE, "A", currency="GBP"), prices(TUE, A=5.5), through=TUE)
    assert (desk.levels(), brief(desk)) == (["1000.00", "1100.00"], [])


def test_rounds_take_trades_in_the_new_currency():
    with TradingDay(facts=[worked_example(), RATES, reference(TUE, "A", currency="USD")]) as trading:
        trading.trade(("09:00:20", "A", 206))
        trading.step("09:00:30")
        assert [level for level, _ in trading.rounds().values()] == ["1000.00", "1000.00", "1010.00"]
        assert brief(trading) == []


def test_a_currency_with_no_rate_is_refused(desk):
    desk.record(worked_example())
    before = desk.position
    with pytest.raises(Invalid, match="A cannot be converted to USD: there is no USD rate"):
        desk.record(DOLLARS)
    assert desk.position == before


@pytest.mark.parametrize(("outcome", "levels"), [("restate", ["1000.00"] * 2), ("forward", ["1333.33"] * 2)])
def test_a_change_that_was_missed_is_a_correction(desk, outcome, levels):
    closes = prices(TUE, A=100), prices(WED, A=200), prices(THU, A=200)
    desk.run(worked_example(), RATES, OTHERS, closes, through=WED)
    with pytest.raises(NeedsCorrection, match="correction propose reference"):
        desk.record(DOLLARS)
    desk.correct(DOLLARS, outcome=outcome)
    assert desk.run(through=THU).levels()[-2:] == levels
    verify(desk.ledger)


@pytest.mark.parametrize("since", [JANUARY[5], JANUARY[9], JANUARY[11], JANUARY[12], JANUARY[14]])
def test_a_review_measures_and_weighs_a_company_alike_whenever_its_currency_changes(desk, since):
    """The cut-off is the 12th, the weights are of the 17th, and they take effect after the 19th."""
    rules = {"months": [1]}, {"period_months": 1, "volatility_returns": 5}
    review = {
        "calendar": rules[0],
        "measures": rules[1],
        "ranking": {"by": "turnover"},
        "weighting": {"by": "volatility", "inverse": True},
    }
    closes = [
        Price(day, name, D(100 + 2 * (n % 2)) * (2 if name == "A" and day >= since else 1), D(1000))
        for n, day in enumerate(JANUARY)
        for name in "AB"
    ]
    index = definition(base_date=JANUARY[0], review=review), by_shares(JANUARY[0], B=1)
    desk.run(
        instrument("A"),
        instrument("B"),
        RATES,
        closes,
        reference(since, "A", currency="USD"),
        index,
        through=JANUARY[-2],
    )
    with desk.ledger.read() as view:
        taken = {type(event.outcome): event.outcome for event in view.history("X")}
    first, second = (dict(candidate.measures) for candidate in taken[ReviewDecided].candidates)
    assert first == second and list(taken[WeightsAnnounced].weights.values()) == [D("0.5")] * 2
    assert set(desk.levels()) == {"1000.00", "1020.00"} and brief(desk) == []


def test_the_past_keeps_its_name_and_isin_and_rows_may_use_either_isin(desk):
    facts = instrument("A", isin=OLD_ISIN, name="Alfa"), definition(), by_shares(MON, A=1), prices(MON, A=100)
    desk.run(facts, through=MON)
    desk.record(reference(TUE, "A", name="Omega", isin=NEW_ISIN))
    desk.run(Price(TUE, NEW_ISIN, D(101)), Price(WED, OLD_ISIN, D(102)), through=WED)
    assert desk.record(instrument("A", isin=NEW_ISIN, name="Omega")).unchanged == 1
    assert [(row.name, row.isin) for row in (held(desk, MON), held(desk, WED))] == [
        ("Alfa", OLD_ISIN),
        ("Omega", NEW_ISIN),
    ]
    assert desk.levels() == ["1000.00", "1010.00", "1020.00"]


def test_a_new_market_brings_its_own_holidays_from_its_date(desk):
    """New York is shut on 15 January and 19 February, and Amsterdam on 1 May."""
    before, after, may = date(2024, 1, 15), date(2024, 2, 19), date(2024, 5, 1)
    desk.record(worked_example(), reference(date(2024, 2, 1), "A", market="XNYS"))
    imported = desk.record([prices(day, A=100) for day in (before, after, may)])
    assert [change.new.date for change in imported.changes] == [before, may]


def test_a_ticker_means_the_company_that_had_it_on_the_rows_date(desk):
    desk.record(worked_example())
    desk.record(
        reference(TUE, "A", alias="AA"), reference(WED, "B", alias="A"), reference(THU, "C", alias="AA")
    )
    rows = prices(TUE, A=101), prices(WED, A=102, AA=103), prices(THU, AA=104)
    imported = desk.record(rows)
    assert sorted((c.new.close, c.new.instrument) for c in imported.changes) == [
        (101, "A"),
        (102, "B"),
        (103, "A"),
        (104, "C"),
    ]
    assert "rows for A were taken to be about B" in imported.warnings[0]
    assert desk.record(rows).unchanged == 4
    with pytest.raises(Invalid, match="AA would mean both"):
        desk.record(reference(THU, "D", alias="AA"))


def test_trades_under_a_ticker_that_has_passed_on_go_by_their_day():
    with TradingDay() as trading:
        trading.record(reference(WED, "B", alias="A"))
        trading.now = trading.now.replace(day=11)
        trading.send(("17:00:00", "A", 103), (trading.now.replace(day=10, hour=9), "A", 106))
        assert trading.run(through=WED).levels() == ["1000.00", "1010.00", "1030.00"]


def test_a_company_that_comes_back_is_a_new_listing_with_no_old_price_or_suspension(desk):
    gone = action(TUE, "A", "suspension"), action(WED, "A", "removal", price=100)
    back = reference(FRI, "A", delisted="false", reference_price=4), by_shares(THU, A=25_000, B=1000)
    desk.run(worked_example(), OTHERS, gone, back, prices(FRI, A="4.4"), through=FRI)
    assert (desk.levels()[-1], brief(desk)) == ("1050.00", [])


@pytest.mark.parametrize(("listed_days", "members"), [(2, {"A", "B"}), (10, {"B"})])
def test_a_review_counts_its_days_of_listing_from_its_return(desk, listed_days, members):
    index = definition(
        base_date=JANUARY[0], review={"calendar": {"months": [1]}, "screens": {"listed_days": listed_days}}
    )
    closes = [prices(day, B=100, **({"A": 5} if day >= MON else {})) for day in JANUARY]
    life = action(date(2020, 3, 2), "A", "removal"), reference(MON, "A", delisted="false")
    desk.run(
        instrument("A"), instrument("B"), index, by_shares(JANUARY[0], B=1), closes, life, through=JANUARY[-1]
    )
    assert desk.state().members == members


OLD_ISIN, NEW_ISIN = "NL0000009538", "NL0010273215"


def by_isin(desk):
    first = (
        instrument(OLD_ISIN, isin=OLD_ISIN),
        by_shares(MON, **{OLD_ISIN: 10}),
        prices(MON, **{OLD_ISIN: 100}),
    )
    return desk.run(definition(), *first, through=MON)


@pytest.mark.parametrize(("attribute", "new"), [("isin", NEW_ISIN), ("alias", "NEW")])
def test_a_list_that_has_a_company_under_its_new_id_adds_no_second_company(desk, attribute, new):
    by_isin(desk).record(reference(TUE, OLD_ISIN, **{attribute: new}))
    row = instrument(new, isin=NEW_ISIN if attribute == "isin" else OLD_ISIN)
    assert list(desk.record(row).changes) == []
    assert desk.run(prices(TUE, **{new: 110}), through=TUE).levels() == ["1000.00", "1100.00"]


def test_a_new_isin_that_came_first_as_an_instrument_needs_an_alias(desk):
    by_isin(desk).record(instrument(NEW_ISIN, isin=NEW_ISIN))
    with pytest.raises(Invalid, match=f"2024-01-09,{OLD_ISIN},alias,{NEW_ISIN}"):
        desk.record(reference(TUE, OLD_ISIN, isin=NEW_ISIN))
    desk.record(reference(TUE, OLD_ISIN, isin=NEW_ISIN, alias=NEW_ISIN))
    assert desk.run(prices(TUE, **{NEW_ISIN: 110}), through=TUE).levels()[-1] == "1100.00"


def test_a_new_id_with_a_known_isin_and_market_is_warned_of(desk):
    [warning] = by_isin(desk).record(instrument("NEW", isin=OLD_ISIN)).warnings
    assert f"DATE,{OLD_ISIN},alias,NEW" in warning
    assert desk.record(instrument("LONDON", isin=OLD_ISIN, market="XLON")).warnings == []


def test_a_company_that_comes_back_is_no_longer_suspended_in_an_index_that_kept_it(desk):
    gone = action(TUE, "A", "suspension"), reference(WED, "A", delisted="true")
    others = [prices(day, B=100, C=100) for day in (TUE, WED, THU)]
    back = reference(THU, "A", delisted="false"), prices(THU, A=115)
    desk.run(worked_example(), gone, others, back, through=THU)
    assert desk.levels() == ["1000.00", "1000.00", "1000.00", "1050.00"]
    verify(desk.ledger)
