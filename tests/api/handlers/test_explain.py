import re
from datetime import date, timedelta
from decimal import Decimal

import pytest

from indexledger.client import NotFoundError
from tests.office import three_days
from tests.scenario import (
    FRI,
    MON,
    THU,
    TUE,
    WED,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    rate,
    variant,
    worked_example,
)


def worked_out(working):
    """The formula, with its terms put in."""
    terms = {term.name: float(term.value) for term in working.terms}
    return eval(working.formula.replace("×", "*").replace("−", "-"), {"max": max}, terms)


def test_a_net_series_is_explained_down_to_dividend_tax_and_prices(office):
    series = variant("XN", "net_return"), variant("XD", "decrement", "XN", rate=0.0365)
    office.desk.run(
        worked_example(*series),
        action(TUE, "A", "dividend", amount=2),
        prices(TUE, A=98, B=100, C=100),
        through=TUE,
    )
    found = office.ops.explain("XD", TUE)
    assert [(link.series, link.level) for link in found.chain] == [
        ("XD", "998.90"),
        ("XN", "999.00"),
        ("X", "993.33"),
    ]
    assert found.chain[0].figures == "max(0, 1000 × (999 / 1000 − 0.0365 × 1 / 365)) = 998.9"
    assert found.chain[2].figures == "298000 / 300 = 993.3333333333"
    (dividend,) = found.dividends
    assert (dividend.value, dividend.tax_rate, dividend.net_points[:6]) == ("2000", "0.15", "5.6666")
    behind = (dividend.position, dividend.tax_position, found.constituents[0].price_position)
    assert [office.ops.event(position).kind for position in behind] == ["actions", "taxes", "prices"]
    assert [(change.cause, change.divisor) for change in found.divisor_changes] == [("base", "300")]
    assert not found.stand_ins


def test_every_formula_gives_its_level_from_its_terms(office):
    series = [
        variant("G", "gross_return"),
        variant("N", "net_return"),
        variant("R", "decrement", "G", rate=0.05),
        variant("P", "decrement_points", "N", points=50),
        variant("V", "volatility_target", "N", target=0.1, cap=1, rate_series="EURIBOR3M"),
        variant("H", "currency_hedged", hedge="USD"),
        variant("S", "dividend_points"),
    ]
    days, last = [MON + timedelta(days=count) for count in range(1, 95)], date(2024, 4, 11)
    office.desk.run(
        worked_example(*series),
        [prices(day, A=100 + day.day % 5 * 3, B=100, C=100) for day in days],
        [rate(day, "FIX:USD", 1 + day.day / 100) for day in (MON, *days)],
        [rate(MON, "FWD1M:USD", 1.1), rate(MON, "EURIBOR3M", -0.5), action(last, "B", "dividend", amount=2)],
        through=last,
    )
    for code in "GNRPVHS":
        for link in office.ops.explain(code, last).chain:
            assert worked_out(link) == pytest.approx(float(link.exact), rel=1e-12)
            assert not re.search("[a-z]", link.figures.replace("max", ""))
    targeted = office.ops.explain("V", last)
    terms = {term.name: term for term in targeted.chain[0].terms}
    highest = max(float(terms[name].value) for name in ("vol20", "vol60"))
    assert float(terms["weight"].value) == pytest.approx(0.1 / highest)
    assert office.ops.event(terms["weight"].position).event.day == "2024-04-09"
    assert list(targeted.stand_ins) == [f"V: EURIBOR3M of {MON} stands in for 2024-04-10."]
    assert office.ops.explain("G", MON).chain[0].figures == "1000 = 1000"
    with pytest.raises(NotFoundError, match="starts later"):
        office.ops.explain("V", TUE)


def test_stand_ins_are_named_with_their_events(office):
    office.desk.run(
        [
            instrument("A"),
            instrument("B"),
            instrument("U", "USD"),
            definition(),
            by_shares(MON, A=1, B=1, U=1),
        ],
        [prices(MON, A=100, B=100, U=200), rate(MON, "FIX:USD", 2)],
        [prices(TUE, U=250), rate(TUE, "ECB:USD", 2.5), action(TUE, "A", "split", new=2, held=1)],
        through=TUE,
    )
    found = office.ops.explain("X", TUE)
    assert [
        (row.price, row.price_source, row.price_date, row.fx, row.value) for row in found.constituents
    ] == [
        ("50", "adjusted_close", str(MON), "1", "100"),
        ("100", "earlier_close", str(MON), "1", "100"),
        ("250", "close", str(TUE), "0.4", "100"),
    ]
    assert [office.ops.event(row.price_position).event.day for row in found.constituents] == [
        str(MON),
        str(MON),
        str(TUE),
    ]
    assert office.ops.event(found.rates[0].position).event.fact_recorded.fact.rate.series == "ECB:USD"
    assert len(found.stand_ins) == 3
    assert round(sum(Decimal(row.points) for row in found.constituents), 20) == 1000


@pytest.mark.parametrize(
    ("outcome", "price", "correction"), [("restate", "130", 1), ("forward", "106", 0), ("record", "106", 0)]
)
def test_a_price_points_at_the_version_that_the_close_used(office, outcome, price, correction):
    office.desk.run(three_days(), through=THU)
    office.correct(f"{WED},A,130", outcome=outcome)
    office.desk.run(prices(FRI, A=109, B=100, C=100), through=FRI)
    row = office.ops.explain("X", WED).constituents[0]
    event = office.ops.event(row.price_position).event
    assert (row.price, event.prices_recorded.closes[0], event.correction) == (price, price, correction)
