import random
from decimal import Decimal

import numpy as np
import pytest

from indexledger.domain.intraday.last_prices import PriceColumns
from indexledger.domain.intraday.screening import Screen, TradeLists
from indexledger.domain.intraday.session import Session
from indexledger.domain.market.market import Market
from indexledger.domain.timestamps import nanoseconds
from indexledger.ledger.calendars import find_calendar
from tests.scenario import TUE, flat, worked_example


@pytest.mark.parametrize("seed", range(40))
def test_trades_are_screened_alike_however_they_are_cut_into_batches(seed):
    chance, market = random.Random(seed), Market.of(flat(worked_example()), find_calendar)
    session, by = Session.of(market.calendar("XAMS"), TUE), Screen(market, TUE, Decimal("0.25"))
    start, level = nanoseconds(session.opens), 100
    in_parts, batches = TradeLists(session, "A"), []
    for number in range(1, 25):
        prices = [
            level := chance.choice([level] * 3 + [100, 60, 35, 10_000]) for _ in range(chance.randint(1, 4))
        ]
        since = start + (number * 10 if chance.random() < 0.9 else chance.randint(0, number * 10))
        times, places = since + np.arange(len(prices)), np.zeros(len(prices), np.int64)
        batches.append(PriceColumns(["A"], places, times, np.array(prices).take, 0, number << 16))
        in_parts.add(batches[-1])
        at_once = TradeLists(session, "A")
        for batch in batches:
            at_once.add(batch)
        assert list(in_parts.set_aside("A", by, [])) == list(at_once.set_aside("A", by, []))
        for time in range(start, start + number * 10 + 5, 7):
            assert in_parts.price_at("A", time, by, []) == at_once.price_at("A", time, by, [])
