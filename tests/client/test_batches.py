from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pytest

from indexledger.client.batches import trade_batch

NOON = datetime(2024, 1, 9, 12, tzinfo=UTC)
NANOS = 1_704_801_600 * 10**9


def test_prices_keep_every_digit_on_one_scale():
    batch = trade_batch(["A", "B", "A"], [NOON] * 3, [Decimal("40.719"), "1e2", 0.1], [1, 2, 3], [7, 8, 9])
    assert (batch.instruments, batch.instrument, batch.time) == (["A", "B"], [0, 1, 0], [NANOS] * 3)
    assert (batch.price, batch.scale, batch.size, batch.trade_id) == (
        [40719, 100000, 100],
        3,
        [1, 2, 3],
        [7, 8, 9],
    )


def test_numpy_columns_go_in_as_they_are():
    numbers = np.arange(5000)
    times = np.datetime64("2024-01-09T12:00:00") + numbers
    batch = trade_batch(numbers % 2, times, numbers, names=["A", "B"], scale=2)
    assert (batch.price, batch.time[-1]) == (list(range(5000)), NANOS + 4999 * 10**9)


def test_text_ids_rates_and_cancellations():
    more = {"rates": [(NOON, "USD", "1.09")], "cancellations": [("A", 7, date(2024, 1, 8))]}
    batch = trade_batch(["A", "A"], [NOON] * 2, [1, 1], trade_ids=["007", None], **more)
    assert (batch.trade_text, batch.rates[0].value) == (["007", ""], "1.09")
    assert (batch.cancellations[0].trade_id, batch.cancellations[0].day) == ("7", "2024-01-08")


@pytest.mark.parametrize(
    ("times", "prices", "options", "message"),
    [
        ([NOON, NOON], [1], {}, "equal length"),
        ([NOON.replace(tzinfo=None)], [1], {}, "time zone"),
        ([NOON], ["nan"], {}, "not a number"),
        ([NOON], ["1e19"], {}, "18 digits"),
        ([NOON], [1.5], {"scale": 2}, "whole numbers"),
    ],
)
def test_nothing_is_rounded_or_guessed(times, prices, options, message):
    with pytest.raises(ValueError, match=message):
        trade_batch(["A"], times, prices, **options)
