"""A close made on 1 May, when Amsterdam is shut and London is not, is the company's last price."""

from datetime import date

import pytest

from indexledger.ledger.live.reads import intraday_levels
from tests.ledger.live.trading_day import TradingDay, at
from tests.scenario import Run, action, by_shares, definition, instrument, prices

EVE, SHUT, NEXT = date(2024, 4, 30), date(2024, 5, 1), date(2024, 5, 2)


def falls(*facts):
    """A, half of the index, falls from 100 to 60."""
    return [
        [
            instrument("A", market="XLON"),
            instrument("B"),
            definition(base_date=EVE),
            by_shares(EVE, A=10, B=10),
        ],
        [prices(EVE, A=100, B=100), prices(SHUT, A=60), prices(NEXT, B=100), facts],
    ]


@pytest.mark.parametrize(
    ("facts", "level"),
    [
        ([], "800.00"),
        ([action(NEXT, "A", "removal")], "800.00"),
        ([action(NEXT, "A", "special_dividend", amount=10), prices(NEXT, A=50)], "800.00"),
        ([action(NEXT, "A", "split", new=2, held=1)], "800.00"),
        ([action(NEXT, "A", "rights", new=1, held=4, price=80)], "800.00"),  # Not below the last price.
        ([action(SHUT, "A", "split", new=2, held=1)], "1100.00"),  # The close of 60 is after the split.
    ],
)
def test_adjustments_start_from_it(facts, level):
    assert Run(falls(facts), through=NEXT).level() == level


def test_rounds_use_it_until_the_company_trades_again():
    with TradingDay(facts=falls(), through=EVE, now=at("08:00", NEXT)) as trading:
        trading.trade(("09:00:05", "B", 100), day=NEXT)
        trading.step("10:00", NEXT)
        with trading.ledger.read() as view:
            rounds = intraday_levels(view, "X", NEXT)
    assert {round.exact for round in rounds} == {800}
