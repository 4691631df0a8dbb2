import numpy as np
import pytest

from indexledger.domain.checks.trades import screen


@pytest.mark.parametrize("cents", [7, 14, 28, 55, 100, 109, 111])
@pytest.mark.parametrize(("times", "counts"), [(19.99, True), (20, False), (0.012, False), (0.008, False)])
def test_the_bounds_of_another_unit_do_not_depend_on_how_floats_round(cents, times, counts):
    trades = np.full(3, round(cents * times / 100, 8))
    assert screen(trades, cents / 100, 0.25, np.zeros(3, bool)).accepted[-1] == counts
