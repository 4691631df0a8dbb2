import numpy as np
import pytest

from indexledger.domain.intraday.trades import Trades, origin
from indexledger.ledger.ticks.packing import pack
from indexledger.ledger.ticks.small_blocks import SmallBlocks
from indexledger.v1.events_pb2 import Event


def block(position, time, price, names=("A", "B"), scale=2):
    zero, event = np.zeros(len(time), np.int64), Event(position=position)
    who = np.arange(len(time)) % 2
    trades = Trades(names, who, np.array(time), np.array(price), scale, zero, [""], zero, zero)
    pack(trades, event.ticks_recorded)
    return event


@pytest.mark.parametrize("seed", range(40))
def test_blocks_decoded_together_give_the_trades_that_went_in(seed):
    random, blocks, now = np.random.default_rng(seed), SmallBlocks(), 1_700_000_000 * 10**9
    times, prices, origins = [], [], []
    for position in (3, 4, 9):
        count, unit = random.integers(2, 30), random.choice([1, 1000, 10**9])
        gaps = random.integers(-(seed % 2), random.choice([1, 5, 70_000]), count) * unit
        time = now + np.cumsum(gaps)
        price = random.integers(1, random.choice([2, 200, 10**12]), count)
        assert blocks.add(block(position, time, price))
        now = time[-1] - (seed % 3 == 0) * 10**15
        times, prices = [*times, *time], [*prices, *price]
        origins += [origin(position, row) for row in range(count)]
    batch, rows = blocks.decoded(), np.arange(len(times))
    assert (batch.time.tolist(), batch.prices(rows).tolist(), batch.origins(rows).tolist()) == (
        times,
        prices,
        origins,
    )
    assert batch.in_order == (times == sorted(times))


@pytest.mark.parametrize("other", [{"names": ("B", "A")}, {"scale": 3}])
def test_blocks_of_other_instruments_or_another_scale_stay_apart(other):
    blocks = SmallBlocks()
    assert blocks.add(block(1, [1, 2], [5, 6]))
    assert not blocks.add(block(2, [3, 4], [5, 6], **other))
