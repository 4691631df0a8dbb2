"""A small run of the measurement of the checks gives what their rules say."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from random import Random

import pytest

from benchmarks.checks.cases import closes_on, eve_of_error, sent_with
from benchmarks.checks.detection import Detection, detect
from benchmarks.checks.false_alarms import FalseAlarms
from benchmarks.checks.market import VALUES, SimulatedIndex
from benchmarks.checks.publication import Inputs, publish
from benchmarks.checks.tables import errors_table, false_alarms_table
from indexledger.domain.checks.findings import Check


@pytest.mark.parametrize(
    ("kind", "caught", "held"),
    [
        ("close in another unit", 2, 2),
        ("rate upside down, far from 1 per EUR", 2, 2),
        ("missed split, 3-for-2", 2, 0),  # A fall of a third.
        ("late list of members", 2, 0),
    ],
)
def test_a_contradiction_is_held_and_what_is_only_unusual_is_flagged(kind, caught, held):
    assert detect(kind, 2, seed=1) == Detection(seeded=2, caught=caught, held=held)


def test_a_close_that_is_a_tenth_too_high_is_missed_and_costs_a_tenth_of_the_companys_weight():
    market = SimulatedIndex(Random(1), date(2023, 1, 9))
    market.trade()
    found = Detection()
    largest = max(market.companies, key=lambda c: c.value / market.rates.get(market.currencies[c.name], 1))
    right = closes_on(market, market.days[-1])[largest.name]
    found.add(sent_with(market, largest.name, {right: replace(right, close=right.close * Decimal("1.1"))}))
    # Its weight has had one day to drift.
    assert float(found.worst_miss) == pytest.approx(0.1 * max(VALUES) / sum(VALUES), rel=0.05)
    assert "| typo | 1 | 0% | 0% | 0% | 100% | 1." in errors_table({"typo": found})


def test_a_real_fall_by_half_is_a_false_flag_and_a_real_fall_to_a_hundredth_a_false_hold():
    market = eve_of_error(Random(1))
    for company, left in zip(market.companies, (0.5, 0.5, 0.01), strict=False):
        company.price *= left
        market.trade()
    alarms = FalseAlarms(years=2)
    alarms.add(publish(Inputs(market.facts, market.days[-1]), confirming=True))
    assert (+alarms.flags, +alarms.holds) == ({Check.JUMP: 2}, {Check.JUMP: 1})
    assert "| `jump` | 1.00 / 0.50 |" in false_alarms_table({"crashes": alarms})
