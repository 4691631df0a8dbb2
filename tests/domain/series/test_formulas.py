import math
from datetime import date
from decimal import Decimal

import pytest

from indexledger.domain.arithmetic import published
from indexledger.domain.facts.kinds import Tax
from indexledger.domain.index.events import DayClosed
from indexledger.ledger.calendars import find_calendar
from tests.scenario import (
    FRI,
    MON,
    NEXT_MON,
    TUE,
    D,
    Run,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    rate,
    variant,
)

DAYS = [day for day in find_calendar("XAMS", 2024).days if day >= MON]


def one_share(closes, *variants, country="NL", base=MON):
    """An index of one share, based at 1000 on the first close."""
    facts = [
        instrument("A", country=country),
        definition(variants=variants, base_date=base),
        by_shares(base, A=1),
    ]
    return facts + [prices(day, A=close) for day, close in closes.items()]


def test_levels_are_published_half_up():
    assert [str(published(Decimal(exact))) for exact in ("1.005", "1.00499", "1.015")] == [
        "1.01",
        "1.00",
        "1.02",
    ]


def test_a_decrement_is_charged_on_calendar_days():
    series = variant("E", "decrement", rate=0.0365)
    run = Run(one_share({FRI: 100, NEXT_MON: 102}, series, base=FRI), through=NEXT_MON)
    assert run.exact("E") == D("1019.7")  # 1000 × (1.02 − 0.0001 × 3)


def test_a_decrement_in_points_is_charged_on_calendar_days():
    series = variant("P", "decrement_points", points=73)
    assert Run(one_share({FRI: 100, NEXT_MON: 102}, series, base=FRI), through=NEXT_MON).exact("P") == D(
        "1019.4"
    )


def test_a_decrement_series_stops_at_zero_and_so_does_one_stacked_on_it():
    series = variant("P", "decrement_points", points=365 * 600), variant("Q", "decrement", "P", rate=0)
    run = Run(one_share(dict.fromkeys(DAYS[:4], 100), *series), through=DAYS[3])
    assert list(run.history("P").values()) == list(run.history("Q").values()) == [1000, 400, 0, 0]


def test_a_decrement_stacks_on_a_net_return():
    series = variant("N", "net_return"), variant("E", "decrement", "N", rate=0.0365)
    run = Run(one_share({MON: 100, TUE: 98}, *series), action(TUE, "A", "dividend", amount=2), through=TUE)
    assert (run.exact("N"), run.exact("E")) == (997, D("996.9"))


def test_a_series_with_its_own_base_starts_there():
    series = variant("G", "gross_return", base_date=TUE, base_value=50)
    run = Run(one_share(dict(zip(DAYS, (100, 110, 121), strict=False)), series), through=DAYS[2])
    assert run.history("G") == {TUE: 50, DAYS[2]: 55}


@pytest.mark.parametrize(
    ("country", "eve", "ex_date", "net"),
    [
        ("BE", date(2016, 12, 29), date(2016, 12, 30), "973.00"),
        ("BE", date(2016, 12, 30), date(2017, 1, 2), "970.00"),
        ("FR", date(2021, 6, 1), date(2021, 6, 2), "973.50"),
        ("GB", MON, TUE, "1000.00"),
        ("NL", date(2006, 12, 28), date(2006, 12, 29), "975.00"),
        ("NL", date(2006, 12, 29), date(2007, 1, 2), "985.00"),
        ("FR", date(2011, 12, 29), date(2011, 12, 30), "975.00"),
        ("FR", date(2011, 12, 30), date(2012, 1, 2), "970.00"),
    ],
)
def test_the_tax_is_that_of_the_country_on_the_ex_date(country, eve, ex_date, net):
    facts = one_share({eve: 100, ex_date: 90}, variant("N", "net_return"), country=country, base=eve)
    assert Run(facts, action(ex_date, "A", "dividend", amount=10), through=ex_date).level("N") == net


def test_a_users_rate_outranks_later_rows_of_the_default_table():
    facts = one_share({MON: 100, TUE: 90}, variant("N", "net_return"), country="FR")
    treaty = Tax(date(2000, 1, 1), "FR", D("0.1"))
    assert Run(facts, treaty, action(TUE, "A", "dividend", amount=10), through=TUE).level("N") == "990.00"


@pytest.mark.parametrize(("until", "net"), [(TUE, "990.00"), (MON, "975.00")])
def test_a_users_rate_holds_through_its_last_day(until, net):
    facts = one_share({MON: 100, TUE: 90}, variant("N", "net_return"), country="FR")
    treaty = Tax(date(2000, 1, 1), "FR", D("0.1"), until)
    assert Run(facts, treaty, action(TUE, "A", "dividend", amount=10), through=TUE).level("N") == net


@pytest.mark.parametrize(("country", "own", "net"), [("NL", 0, "1000.00"), ("DE", 0.05, "995.00")])
def test_a_dividends_own_rate_outranks_its_countrys(country, own, net):
    facts = one_share({MON: 100, TUE: 90}, variant("N", "net_return"), country=country)
    assert Run(facts, action(TUE, "A", "dividend", amount=10, tax_rate=own), through=TUE).level("N") == net


def test_a_dividend_with_no_tax_rate_stops_the_net_series_and_names_the_country():
    facts = one_share({MON: 100, TUE: 90}, variant("N", "net_return"), country="DE")
    run = Run(facts, action(TUE, "A", "dividend", amount=10), through=TUE)
    assert (run.level(), list(run.history("N"))) == ("900.00", [MON])
    assert "no withholding tax rate for DE" in run.state.stops["N"]


def test_dividend_points_add_up_and_start_again_after_the_december_settlement():
    days = [date(2024, 12, day) for day in (18, 19, 20, 23)]  # The third Friday is the 20th.
    facts = one_share(dict.fromkeys(days, 100), variant("P", "dividend_points"), base=days[0])
    dividends = [
        action(day, "A", "dividend", amount=amount) for day, amount in zip(days[1:], (1, 2, 4), strict=True)
    ]
    assert list(Run(facts, dividends, through=days[-1]).history("P").values()) == [0, 10, 30, 40]


def target(closes, *rates, **settings):
    series = variant(
        "V", "volatility_target", **{"target": 0.1, "cap": 1, "rate_series": "EURIBOR3M", **settings}
    )
    return Run(one_share(dict(zip(DAYS, closes, strict=False)), series), rates, through=DAYS[len(closes) - 1])


def test_a_volatility_target_starts_61_trading_days_after_its_underlying():
    assert target([100] * 62).history("V") == {DAYS[61]: 1000}


def test_zero_volatility_gives_the_cap_and_a_negative_rate_counts():
    run = target([100] * 62 + [110], rate(MON, "EURIBOR3M", "-3.6"), cap=0.5)
    days = (DAYS[62] - DAYS[61]).days
    assert run.exact("V") == 1000 * (D("0.5") * D("1.1") + D("0.5") * (1 - D("0.0001") * days))
    assert "stands in" in run.of(DayClosed)[-1].levels[-1].notes[0]


def test_the_weight_is_that_of_two_days_before_on_the_higher_of_both_volatilities():
    closes = [100] * 60 + [110, 150, 165]  # Day 60 moves 10%. Day 61's jump must not count yet.
    run = target(closes, rate(MON, "EURIBOR3M", 0))
    weight = 0.1 / math.sqrt(252 / 20 * math.log(1.1) ** 2)
    assert float(run.exact("V")) == pytest.approx(1000 * (1 + weight * 0.1), rel=1e-12)


def test_the_long_window_counts_once_a_move_has_left_the_short_one():
    run = target([100] + [110] * 61 + [121], rate(MON, "EURIBOR3M", 0))
    weight = 0.1 / math.sqrt(252 / 60 * math.log(1.1) ** 2)
    assert float(run.exact("V")) == pytest.approx(1000 * (1 + weight * 0.1), rel=1e-12)


def test_a_volatility_target_with_no_rate_at_all_stops():
    run = target([100] * 63)
    assert (max(run.history()), max(run.history("V"))) == (DAYS[62], DAYS[61])
    assert "it needs EURIBOR3M" in run.state.stops["V"]


def test_a_hedge_is_set_at_the_base_date_and_again_at_each_months_last_close():
    days = [date(2024, 1, 30), date(2024, 1, 31), date(2024, 2, 1)]
    facts = one_share(
        dict(zip(days, (100, 110, 121), strict=True)),
        variant("H", "currency_hedged", hedge="USD"),
        base=days[0],
    )
    rates = [
        rate(days[0], "FWD1M:USD", "1.26"),
        rate(days[1], "FIX:USD", "1.2"),
        rate(days[1], "FWD1M:USD", "1.225"),
        rate(days[2], "FIX:USD", "1.25"),
    ]
    # 1000 × (1.1 − 0.05), then 1050 × (1.1 + 0.02).
    assert list(Run(facts, rates, through=days[2]).history("H").values()) == [1000, 1050, 1176]
