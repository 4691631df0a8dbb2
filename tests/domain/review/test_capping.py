import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexledger.domain.arithmetic import exactly
from indexledger.domain.errors import Stopped
from indexledger.domain.review.capping import capping_factors, weights_of
from tests.scenario import D


def capped(values, limit, among=None):
    values = {str(at): D(value) for at, value in enumerate(values)}
    with exactly():
        factors = capping_factors(values, D(limit), among)
        weights = weights_of({name: values[name] * factors[name] for name in values})
    return [round(weights[name], 20) for name in values], [round(factors[name], 20) for name in values]


def test_the_excess_is_spread_in_proportion():
    assert capped([50, 30, 20], 0.4) == ([D(0.4), D(0.36), D(0.24)], [round(D(2) / 3, 20), 1, 1])


def test_capping_goes_on_until_no_weight_is_above_the_limit():
    # The first round lifts 20 to 30%, the second lifts 13 to 28%, and the last 25% is shared 6 to 4.
    assert capped([57, 20, 13, 6, 4], 0.25)[0] == [D(0.25)] * 3 + [D(0.15), D(0.10)]


def test_a_weight_exactly_at_the_limit_is_not_capped():
    assert capped([40, 35, 25], 0.4)[1] == [1, 1, 1]


def test_just_enough_constituents_end_equal():
    assert capped([9, 7, 3, 1], 0.25)[0] == [D(0.25)] * 4


def test_too_few_constituents_for_the_limit_is_an_error():
    with pytest.raises(Stopped, match="6 constituents are too few to meet a capping limit of 15%"):
        capped([1] * 6, 0.15)
    with pytest.raises(Stopped, match="1 constituent is too few"):
        capped([1], 0.15)


def test_capping_some_companies_leaves_the_others_above_the_limit():
    assert capped([45, 40, 15], 0.25, among={"1"})[0] == [D(0.5625), D(0.25), D(0.1875)]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.integers(1, 10**12), min_size=10, max_size=30))
def test_every_company_is_either_at_the_limit_or_uncapped_below_it(values):
    for weight, factor in zip(*capped(values, 0.1), strict=True):
        assert weight == D(0.1) if factor < 1 else (factor == 1 and weight <= D(0.1))
