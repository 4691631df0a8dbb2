from datetime import date

import pytest

from indexledger.domain.errors import Stopped
from tests.scenario import MON, TUE, D, Run, action, by_shares, definition, instrument, prices, rate, variant


def foreign(quoted_in="USD", currency="EUR", variants=(), close=100):
    facts = [
        instrument("A", quoted_in, "GB"),
        definition(currency=currency, variants=variants),
        by_shares(MON, A=10),
    ]
    return [*facts, prices(MON, A=100), prices(TUE, A=close)]


def test_a_foreign_price_is_divided_by_the_rate():
    run = Run(foreign(), rate(MON, "FIX:USD", 1), rate(TUE, "FIX:USD", "1.25"), through=TUE)
    assert run.exact() == 800


@pytest.mark.parametrize(
    ("rates", "level", "stand_in"),
    [
        ([rate(TUE, "FIX:USD", 2), rate(TUE, "ECB:USD", 4)], 500, False),
        ([rate(TUE, "ECB:USD", 4)], 250, True),
        ([rate(MON, "ECB:USD", 4)], 1000, True),
    ],
)
def test_the_fixing_comes_first_then_the_ecb_rate_then_the_latest_earlier_one(rates, level, stand_in):
    run = Run(foreign(), rate(MON, "FIX:USD", 1), rates, through=TUE)
    assert (run.exact(), run.state.rates[0].stand_in) == (level, stand_in)


def test_a_currency_with_no_rate_stops_the_index():
    with pytest.raises(Stopped, match="no USD rate on or before 2024-01-08"):
        Run(foreign(), through=MON)


def test_other_pairs_cross_through_the_euro_and_pence_are_hundredths():
    run = Run(foreign("GBX", "USD"), rate(MON, "FIX:GBP", "0.8"), rate(MON, "FIX:USD", "1.2"), through=MON)
    assert run.state.divisor == D("0.015")  # 10 shares at £1 are $15.


def test_pence_need_no_rate_in_a_sterling_index():
    assert Run(foreign("GBX", "GBP"), through=MON).state.divisor == D("0.01")


GROSS = (variant("G", "gross_return"),)
FIXINGS = [rate(MON, "FIX:USD", 1), rate(TUE, "FIX:USD", 1)]


def test_a_foreign_dividend_uses_the_ecb_rate_of_the_day_before():
    ecb = [rate(MON, "ECB:USD", "1.25"), rate(TUE, "ECB:USD", 2)]
    run = Run(foreign(variants=GROSS), FIXINGS, ecb, action(TUE, "A", "dividend", amount=5), through=TUE)
    assert run.exact("G") == 1040


def test_the_amount_offered_in_the_index_currency_needs_no_rate():
    notice = action(TUE, "A", "dividend", amount=5, offered_amount=3, offered_currency="EUR")
    assert Run(foreign(variants=GROSS), FIXINGS, notice, through=TUE).exact("G") == 1030


def test_a_dividend_in_pounds_on_a_share_in_pence():
    notice = action(TUE, "A", "dividend", amount=0.05, currency="GBP")
    assert Run(foreign("GBX", "GBP", GROSS, close=95), notice, through=TUE).exact("G") == 1000


@pytest.mark.parametrize("rates", [[], [rate(date(2023, 12, 1), "ECB:USD", 1)]])
def test_a_foreign_dividend_with_no_recent_ecb_rate_stops_only_the_return_series(rates):
    run = Run(foreign(variants=GROSS), FIXINGS, rates, action(TUE, "A", "dividend", amount=5), through=TUE)
    assert (list(run.history()), list(run.history("G"))) == ([MON, TUE], [MON])
    assert "dividend of A on 2024-01-09 cannot be converted: there is no ECB:USD" in run.state.stops["G"]


def test_a_price_index_does_not_wait_for_a_dividends_rate():
    notice = action(TUE, "A", "dividend", amount=5, currency="USD")
    assert Run(foreign("EUR"), notice, through=TUE).exact() == 1000


def test_a_foreign_special_dividend_lowers_the_close_by_its_converted_amount():
    notice = action(TUE, "A", "special_dividend", amount=25, currency="USD")
    run = Run(foreign("EUR", close=80), rate(MON, "ECB:USD", "1.25"), notice, through=TUE)
    assert (run.state.divisor, run.exact()) == (D("0.8"), 1000)


def test_a_foreign_close_on_a_day_that_the_index_was_shut_is_its_last_price():
    eve, holiday, after = date(2024, 4, 30), date(2024, 5, 1), date(2024, 5, 2)
    facts = [
        instrument("A", market="XLON"),
        instrument("B"),
        definition(base_date=eve),
        by_shares(eve, A=1, B=1),
    ]
    closes = [prices(eve, A=100, B=100), prices(holiday, A=120), prices(after, B=100)]
    assert Run(facts, closes, through=after).history() == {eve: 1000, after: 1100}
