import pytest

from indexledger.domain.performance.rounding import apportioned
from tests.scenario import D

UNIT = D("1e-24")


@pytest.mark.parametrize("sign", [1, -1])
def test_the_part_that_lost_most_to_rounding_gets_the_missing_digit(sign):
    parts = {
        name: sign * D(units) * UNIT for name, units in {"a": "1.3", "b": "2.4", "c": "0.3", "d": 0}.items()
    }
    assert apportioned(parts, sign * 4 * UNIT) == {"a": sign * UNIT, "b": sign * 3 * UNIT, "c": 0, "d": 0}


def test_a_huge_return_keeps_fewer_decimals():
    assert apportioned({"a": D("1e20") / 3, "b": D("2e20") / 3}, D("1e20"))["a"] == D(
        "33333333333333333333.3333"
    )


def test_more_than_rounding_is_never_spread_over_the_parts():
    with pytest.raises(ValueError, match="not rounding"):
        apportioned({"a": D("0.1"), "b": D("0.2")}, D("0.3") + 3 * UNIT)
