"""One share closes at 100, 110, 121 and 110, and pays 11 on Thursday. Wednesday is the first rebased day."""

from dataclasses import replace

import pytest

from indexledger.domain.facts.definition import Amendment
from indexledger.domain.index.events import DivisorChanged
from tests.scenario import (
    MON,
    THU,
    TUE,
    WED,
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

SERIES = (
    variant("G", "gross_return"),
    variant("P", "dividend_points"),
    variant("E", "decrement", rate=0.0365),
    variant("H", "currency_hedged", hedge="USD"),
)


def run(*amendments, series=SERIES, more=()):
    closes = [
        prices(day, A=close) for day, close in zip((MON, TUE, WED, THU), (100, 110, 121, 110), strict=True)
    ]
    paid = action(TUE, "A", "dividend", amount=1), action(THU, "A", "dividend", amount=11)
    rates = rate(MON, "FIX:USD", 1), rate(MON, "FWD1M:USD", "1.01")
    index = replace(definition(variants=series), amendments=amendments)
    return Run(instrument("A"), index, by_shares(MON, A=1), closes, paid, rates, more, through=THU)


def levels(done, series):
    return [done.level(series, day) for day in (MON, TUE, WED, THU)]


def test_the_index_goes_on_from_the_new_value_through_its_divisor():
    rebased = run(Amendment(WED, "X", rebase_to=D(100)))
    assert levels(rebased, "X") == ["1000.00", "1100.00", "110.00", "100.00"]
    change = rebased.of(DivisorChanged)[-1]
    assert (change.effective, change.cause, float(change.divisor)) == (WED, "rebasing", pytest.approx(1.1))
    assert levels(rebased, "P") == ["0.00", "10.00", "0.91", "10.91"]


@pytest.mark.parametrize("series", ["G", "E", "H"])
def test_a_series_on_a_rebased_index_does_not_move(series):
    assert levels(run(Amendment(WED, "X", rebase_to=D(100))), series) == levels(run(), series)


@pytest.mark.parametrize("series", ["G", "E", "H"])
def test_a_series_that_is_rebased_itself_keeps_its_returns(series):
    plain, rebased = run().history(series), run(Amendment(WED, series, rebase_to=D(50))).history(series)
    assert float(rebased[THU]) == pytest.approx(float(50 * plain[THU] / plain[TUE]), rel=1e-14)


def test_a_rebasing_follows_the_same_evenings_actions():
    special = action(WED, "A", "special_dividend", amount=10)
    assert run(Amendment(WED, "X", rebase_to=D(100)), more=special).level("X", WED) == "121.00"


def test_terms_change_from_their_date_and_the_rest_stay():
    points = variant("E", "decrement_points", points=360, base_value=1000)
    done = run(Amendment(WED, "E", day_count=360), Amendment(THU, "E", points=D(720)), series=[points])
    tuesday = 1100 - 360 / 365
    wednesday = tuesday * 1.1 - 1
    assert list(map(float, done.history("E").values())) == pytest.approx(
        [1000, tuesday, wednesday, wednesday / 1.1 - 2]
    )
