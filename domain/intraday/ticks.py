"""Trades in columns, as a file or a feed hands them in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

NO_ID = -1


@dataclass(frozen=True)
class Ticks:
    """Columns of equal length. A price is `price` / 10**`scale`."""

    names: Sequence[str]
    instrument: NDArray[np.int32]  # A place in `names`.
    time: NDArray[np.int64]  # Nanoseconds since the epoch.
    price: NDArray[np.int64]
    scale: int
    size: NDArray[np.int64]  # Zero where not given.
    trade_id: NDArray[np.int64]  # NO_ID where not given, and throughout if `trade_text` is set.
    trade_text: Sequence[str] | None = None  # The ids, unless all are plain whole numbers; "" for none.
    line: NDArray[np.int64] | None = None  # Where each stood in its file.

    def __len__(self) -> int:
        return len(self.time)
