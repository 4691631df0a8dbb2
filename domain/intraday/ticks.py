"""Trades in columns, as a file or a feed hands them in."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

NO_ID = -1


class Condition(IntEnum):
    """How a trade came about. Only those in the central order book set a price. The numbers are stored."""

    REGULAR = 0
    AUCTION = 1
    DARK = 2
    OFF_BOOK = 3
    AFTER_HOURS = 4

    @classmethod
    def named(cls, name: str) -> "Condition":
        return cls[name.upper()] if name else cls.REGULAR

    @property
    def label(self) -> str:
        """As a `Trade` holds it."""
        return self.name.lower() if self else ""


class Report(IntEnum):
    """What a row of a file reports."""

    TRADE = 0
    CANCELLATION = 1
    AMENDMENT = 2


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
    condition: NDArray[np.int64] | None = None  # Values of Condition.
    report: NDArray[np.int64] | None = None  # Values of Report. None if all rows are trades.
    published: NDArray[np.int64] | None = None  # With `report`: when a cancellation or amendment holds from.

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: NDArray[np.int64]) -> "Ticks":
        columns = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "names"}
        taken: dict[str, Any] = {n: c[rows] for n, c in columns.items() if isinstance(c, np.ndarray)}
        if self.trade_text is not None:
            taken["trade_text"] = [self.trade_text[row] for row in rows.tolist()]
        return replace(self, **taken)
