import numpy as np
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

from indexledger.domain.errors import Corrupt
from indexledger.domain.intraday.ticks import Ticks
from indexledger.domain.intraday.trades import Trades
from indexledger.ledger.ticks.packing import pack, unpack, unpack_column
from indexledger.v1.live_pb2 import PackedColumn, TicksRecorded

WHOLE = st.integers(1, 2**63 - 1)
IDS = st.text("0019aé-", max_size=24) | st.integers(0, 10**20).map(str)


@given(st.lists(st.tuples(st.integers(0, 3), WHOLE, WHOLE, WHOLE, IDS), min_size=1, max_size=12))
def test_a_block_gives_back_exactly_what_went_in(rows):
    *numbers, ids = zip(*rows, strict=True)
    who, time, price, size = (np.array(column, np.int64) for column in numbers)
    block = TicksRecorded()
    pack(Trades.of(Ticks("ABCD", who, time, price, 4, size, size, ids)), block)
    got = unpack(TicksRecorded.FromString(block.SerializeToString()))
    back = [
        ("ABCD".index(got.names[got.instrument[i]]), got.time[i], got.price[i], got.size[i], got.id_at(i))
        for i in range(len(got))
    ]
    assert back == rows


def test_a_column_decodes_as_the_layout_says():
    planes = zstandard.compress(bytes([0, 1, 2, 0, 0, 1]))  # 0, 1 and 258.
    column = PackedColumn(base=-5, step=10, width=2, planes=planes, start=1000)
    assert unpack_column(column, 3).tolist() == [995, 1000, 3575]


def test_a_damaged_column_is_reported():
    with pytest.raises(Corrupt):
        unpack_column(PackedColumn(width=1, step=1, planes=b"not zstd"), 3)
