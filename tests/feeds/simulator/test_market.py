from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pytest

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.validity import problems
from indexledger.domain.index.review_events import ReviewDecided, WeightsAnnounced
from indexledger.feeds.files import read_file
from indexledger.feeds.simulator.market import simulate
from indexledger.feeds.simulator.ticks import simulated_ticks
from tests.domain.review.market import days, define
from tests.scenario import Run

SHORT = date(2015, 1, 5), date(2015, 12, 31)
OPENS, CLOSES = datetime(2024, 1, 8, 8, tzinfo=UTC), datetime(2024, 1, 8, 16, 30, tzinfo=UTC)
PRICES = {"A": Decimal("612.5"), "B": Decimal("3.214"), "C": Decimal("45")}


def small(seed=1):
    return simulate(days(*SHORT), seed, amsterdam=20, brussels=6, luxembourg=2)


def calculated(market):
    definitions = [define(text) for text in market.definitions.values()]
    return Run(market.facts, definitions, through=market.last_day, codes=[d.code for d in definitions])


@pytest.fixture(scope="module")
def ran():
    return calculated(simulate(days(date(2021, 1, 4), date(2023, 3, 31))))


def test_a_seed_fixes_the_market():
    assert small().facts == small().facts != small(2).facts


def test_the_files_read_back_as_the_same_valid_facts(tmp_path):
    market = small()
    filings = [
        read_file(kind, path.name, path.read_bytes())[0] for kind, path in market.write(tmp_path).items()
    ]
    assert {entry.fact for filing in filings for entry in filing.entries} == set(market.facts)
    assert len({(*fact.identity, fact.kind) for fact in market.facts}) == len(market.facts)
    assert [problem for fact in market.facts for problem in problems(fact)] == []


def test_a_small_market_defines_only_the_indices_that_it_can_fill():
    assert [state.closed for state in calculated(small()).states.values()] == [SHORT[1]] * 4


def test_too_short_a_span_is_refused():
    with pytest.raises(Invalid, match="at least 130 trading days"):
        simulate(days(*SHORT)[:129])


def test_all_21_series_run_and_no_action_makes_one_jump(ran):
    histories = [ran.history(code) for index in ran.states for code in ran.market.definition(index).series]
    assert [max(history) for history in histories] == [date(2023, 3, 31)] * 21
    assert max(abs(b / a - 1) for history in histories for a, b in pairwise(history.values())) < 0.07


def test_every_kind_of_review_and_action_occurs(ran):
    reasons = {c.reason for code in ran.states for d in ran.of(ReviewDecided, code) for c in d.candidates}
    assert {"ranked in the top 23", "a new listing ranked in the top 23", "dropped from AEX"} <= reasons
    assert sum(holding.capping < 1 for holding in ran.of(WeightsAnnounced, "AEX")[0].holdings) > 1
    kinds = {action.type for action in ran.market.actions(date(2022, 1, 5), date(2023, 3, 31))}
    assert kinds >= {"dividend", "split", "rights", "spin_off", "takeover", "suspension", "removal"}


def columns(seed=1, opens=OPENS, closes=CLOSES):
    batches = list(simulated_ticks(seed, PRICES, opens, closes, 25_000, 10_000))
    assert [len(batch) for batch in batches] == [10_000, 10_000, 5_000]
    names = ("instrument", "time", "price", "size", "trade_id")
    return [np.concatenate([getattr(batch, name) for batch in batches]) for name in names]


def test_ticks_come_in_order_within_the_session_with_rising_ids():
    _, time, _, size, trade_id = columns()
    assert OPENS.timestamp() * 1e9 <= time[0] < time[-1] <= CLOSES.timestamp() * 1e9
    assert (np.diff(time) >= 0).all() and (np.diff(trade_id) > 0).all() and (size > 0).all()
    assert columns(opens=OPENS.replace(day=9), closes=CLOSES.replace(day=9))[4][0] > trade_id[-1]


def test_each_price_walks_from_its_last_one_in_small_steps_on_a_grid():
    who, _, price, _, _ = columns()
    for at, (start, grid) in enumerate([(6_125_000, 1000), (32_140, 10), (450_000, 100)]):
        walk = np.concatenate([[start], price[who == at]])
        assert (walk % grid == 0).all() and 0 < np.abs(np.diff(walk)).max() < start * 0.002


def test_a_seed_fixes_the_ticks():
    assert (columns()[2] == columns()[2]).all() and (columns()[2] != columns(2)[2]).any()
