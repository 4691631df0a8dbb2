"""Every amount and price in a notice is in the notice's currency."""

import pytest

from tests.scenario import MON, TUE, Run, action, by_shares, definition, instrument, prices, rate, variant


def in_pence(notice, **closes):
    """A and B are worth 10 pounds a share, and C 9."""
    return Run(
        [instrument(name, "GBX", "GB", "XLON") for name in "ABC"],
        [rate(day, series, "0.8") for day in (MON, TUE) for series in ("FIX:GBP", "ECB:GBP")],
        definition(variants=[variant("G", "gross_return")]),
        by_shares(MON, A=10, B=10),
        prices(MON, A=1000, B=1000, C=900),
        prices(TUE, B=1000, **closes),
        notice,
        through=TUE,
    )


units = pytest.mark.parametrize(("currency", "pound"), [("", 100), ("GBX", 100), ("GBP", 1), ("EUR", 1.25)])


@units
def test_a_bid_of_nine_tenths_in_shares_brings_in_the_buyer(currency, pound):
    bid = action(
        TUE, "A", "takeover", new=1, held=1, other="C", amount=pound, price=9 * pound, currency=currency
    )
    assert in_pence(bid, C=990).level() == "1047.37"  # 1000 x 199 / 190


@units
def test_a_spin_offs_price(currency, pound):
    spin_off = action(TUE, "A", "spin_off", new=1, held=1, other="C", price=2 * pound, currency=currency)
    ran = in_pence(spin_off)
    assert (ran.holding("A").price, ran.holding("C").price, ran.level()) == (800, 200, "1000.00")


@units
def test_a_subscription_price_and_a_removal_price(currency, pound):
    rights = action(TUE, "A", "rights", new=1, held=4, price=5 * pound, currency=currency)
    assert in_pence(rights, A=900).level() == "1000.00"
    assert in_pence(action(TUE, "A", "removal", price=12 * pound, currency=currency)).level() == "1100.00"


def test_an_amount_offered_in_pence_counts_in_an_index_in_pounds():
    dividend = action(
        TUE, "A", "dividend", amount=9, currency="USD", offered_amount=100, offered_currency="GBX"
    )
    ran = Run(
        instrument("A", "GBX", "GB", "XLON"),
        definition(currency="GBP", variants=[variant("G", "gross_return")]),
        [rate(MON, "ECB:GBP", "0.8"), rate(MON, "ECB:USD", 2)],
        [by_shares(MON, A=10), prices(MON, A=1000), prices(TUE, A=900), dividend],
        through=TUE,
    )
    assert ran.level("G") == "1000.00"
