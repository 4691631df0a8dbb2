"""A list of messages that knows its position, and turns into a pandas frame."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeVar

from google.protobuf.message import Message

from indexledger.client.frames import require_pandas

if TYPE_CHECKING:
    import pandas as pd

M = TypeVar("M", bound=Message)
_DATES = frozenset({"date", "day", "effective", "ex_date", "price_date", "cut_off", "announcement"})
_NUMBERS = frozenset(
    {
        *("level", "exact", "first_level", "first_exact", "change_percent", "max_impact_bp", "impact_bp"),
        *("shares", "free_float", "capping", "price", "fx", "value", "weight", "points", "turnover"),
        *("divisor", "value_before", "value_after", "amount"),
    }
)
# These names mean something else in most messages.
_TYPES = {
    ("ReviewDates", "shares"): "date",
    ("ReviewDates", "weights"): "date",
    ("SeriesOverview", "change"): "number",
    ("LevelChange", "old"): "number",
    ("LevelChange", "new"): "number",
}


class Rows(list[M]):
    """`position` is the one that they were read at. `next_page_token` is empty unless a limit left more."""

    def __init__(
        self, kind: type[M], rows: Iterable[M] = (), position: int = 0, next_page_token: str = ""
    ) -> None:
        super().__init__(rows)
        self.kind = kind
        self.position = position
        self.next_page_token = next_page_token

    def to_frame(self, *, decimals: bool = False) -> "pd.DataFrame":
        """A column for each field. Numbers are floats, or with `decimals` exact."""
        require_pandas()
        import pandas as pd

        columns: dict[str, Any] = {}
        for path, kind in _columns(self.kind.DESCRIPTOR):
            values = [_value(row, path) for row in self]
            if kind == "time":
                times: Any = [value.ToNanoseconds() if value.ByteSize() else None for value in values]
                column: Any = pd.to_datetime(pd.array(times, dtype="Int64"), unit="ns", utc=True)
            elif kind == "date":
                column = pd.Series([value or None for value in values], dtype="datetime64[s]")
            elif kind == "number" and decimals:
                column = pd.Series([Decimal(value) if value else None for value in values], dtype=object)
            elif kind == "number":
                column = pd.Series([float(value or "nan") for value in values], dtype=float)
            else:
                column = [list(value) for value in values] if kind == "list" else values
            columns["_".join(path)] = column
        frame = pd.DataFrame(columns)
        frame.attrs["position"] = self.position
        return frame


def _value(row: Any, path: tuple[str, ...]) -> Any:
    for name in path:
        row = getattr(row, name)
    return row


def _columns(message: Any, prefix: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], str]]:
    """Nested messages are spread out, but for an event's payload, a report and lists of messages."""
    for field in message.fields:
        path = (*prefix, field.name)
        if field.message_type is None:
            usual = "date" if field.name in _DATES else "number" if field.name in _NUMBERS else ""
            yield path, "list" if field.is_repeated else _TYPES.get((message.name, field.name), usual)
        elif field.message_type.name == "Timestamp":
            yield path, "time"
        elif not (field.is_repeated or field.containing_oneof or field.name == "report"):
            yield from _columns(field.message_type, path)
