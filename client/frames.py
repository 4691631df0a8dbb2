"""A pandas frame as the CSV file that it stands for, so that it is read and checked as any file is.

pandas is imported only for a caller that gives a frame or asks for one.
"""

import csv
import io
import sys
from datetime import date, datetime, time
from decimal import Decimal
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

from indexledger.client.errors import InvalidError

if TYPE_CHECKING:
    import pandas as pd

Frame: TypeAlias = "pd.DataFrame | pd.Series[Any]"
# A 64-bit float holds 15 digits. If those end in three zeros, arithmetic has left noise in the rest.
SURE_DIGITS, MEANT_DIGITS = 15, 12
_SERIES = {"prices": "close", "levels": "level", "shares": "shares", "composition": "weight"}  # If unnamed.
_SUBJECTS = {"levels": "series", "rates": "series"}  # Those of other kinds are instruments.
_MADE_UP = ("index", "level_0", "level_1", "variable", "Unnamed: 0")  # What pandas calls an unnamed index.
FRIDAY, SATURDAY, SUNDAY = 4, 5, 6
# The readers of other kinds skip a row with no figure themselves.
_FIGURES = {"shares": {"shares", "free_float"}, "composition": {"shares", "weight"}}


def is_frame(value: object) -> TypeGuard[Frame]:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def require_pandas() -> None:
    """The client is also installed alone, and then pandas is an extra."""
    try:
        import_module("pandas")
    except ModuleNotFoundError as missing:
        advice = "A frame needs pandas: pip install pandas, or install the client with its extra [frames]."
        raise ModuleNotFoundError(advice, name=missing.name) from missing


def decimal_text(number: Any) -> str:
    """A float as a person would write it: 0.1 + 0.2 is 0.3, and a 32-bit 43.575 is 43.575."""
    text = str(number)  # The shortest that gives the same float, for numpy's narrow ones too.
    if len(text) > SURE_DIGITS:
        rounded = f"{number:.{SURE_DIGITS}g}"
        text = rounded if float(rounded) == float(f"{number:.{MEANT_DIGITS}g}") else text
    return f"{Decimal(text):f}" if "e" in text else text.removesuffix(".0")


def _cell(value: Any, with_time: bool) -> str:
    if isinstance(value, datetime):
        return (value if with_time or value.time() != time() else value.date()).isoformat()
    if isinstance(value, Decimal):
        return f"{value:f}"
    kind = value.dtype.kind if hasattr(value, "dtype") else ""
    if isinstance(value, float) or kind == "f":
        return decimal_text(value)
    return str(value).lower() if isinstance(value, bool) or kind == "b" else str(value)


def cells(column: "pd.Series[Any] | pd.Index[Any]", with_time: bool = False) -> list[str]:
    """As text, with nothing for what is missing. A time stamp at midnight is its day, in its own zone."""
    import pandas as pd

    if column.dtype.kind == "f":
        width: Any = getattr(column.dtype, "numpy_dtype", getattr(column.dtype, "subtype", column.dtype))
        numbers = column.to_numpy(width, na_value=float("nan"))
        floats = numbers.tolist() if numbers.itemsize == 8 else numbers  # Python's own are quicker.
        return [decimal_text(number) if number == number else "" for number in floats]
    if column.dtype == object:  # 1 and True would be taken for one value below.
        gaps = column.isna()
        return ["" if gap else _cell(value, with_time) for value, gap in zip(column, gaps, strict=True)]
    places, distinct = pd.factorize(column)
    texts = [*(_cell(value, with_time) for value in distinct), ""]
    return [texts[place] for place in places.tolist()]


def holds_dates(labels: "pd.Series[Any] | pd.Index[Any]") -> bool:
    import pandas as pd

    first = next(iter(labels.dropna()), None)
    if isinstance(first, str):
        return sum(map(first.count, "-/.")) >= 2 and first[:1].isdigit() and first[-1:].isdigit()
    return isinstance(first, date | pd.Period)


def _heading(labels: "pd.Series[Any] | pd.Index[Any]", kind: str) -> str:
    """For labels that have no name."""
    if holds_dates(labels):
        return "time" if kind == "ticks" else "date"
    return _SUBJECTS.get(kind, "instrument")


def _with_headings(frame: "pd.DataFrame", kind: str) -> "pd.DataFrame":
    """Ours, in place of those that `reset_index`, `stack` and `melt` make up."""
    if frame.columns.nlevels > 1:
        return frame
    names: list[Any] = list(frame.columns)
    is_long = len(names) in (2, 3) and names[-1] in (0, "value")
    is_long = is_long and (names[-2] in _MADE_UP or frame.dtypes.iloc[-2].kind not in "fiu")
    for at, name in enumerate(names):
        # `index` is also a column of ours, for an index's code.
        if name in _MADE_UP and (holds_dates(frame.iloc[:, at]) or (is_long and name != "Unnamed: 0")):
            heading = _heading(frame.iloc[:, at], kind)
            names[at] = name if heading in names else heading
    if is_long:
        names[-1] = _SERIES.get(kind, "value")
    return frame.set_axis(names, axis="columns")


def _require_own_zone(parts: "tuple[Any, ...]", kind: str) -> None:
    """Midnight in Tokyo or Amsterdam is the day before in UTC, which would move every fact by a day."""
    import pandas as pd

    dates = next(filter(holds_dates, parts), None)
    if dates is None or dates.dtype.kind != "M" or kind == "ticks":
        return
    stamps = pd.DatetimeIndex(dates).dropna().unique()
    timed = stamps[stamps.hour > 0]
    weekdays = set(timed.day_of_week)
    if len(weekdays) == 5 and weekdays.isdisjoint((FRIDAY, SATURDAY)):
        raise InvalidError(
            f"The frame's time stamps fall on Sundays and never on Fridays, such as "
            f"{timed[timed.day_of_week == SUNDAY][0]}, so they seem to be a day early. Convert them to the "
            "market's time zone, or if the days are right, drop the times with normalize()."
        )


def _index_columns(frame: "pd.DataFrame", kind: str) -> "dict[str, pd.Index[Any]]":
    """The levels of the index that say something. Row numbers do not, nor does a copy of a column."""
    found = {}
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        if level.name is None and level.dtype.kind in "iu" and frame.index.nlevels == 1:
            continue
        if (name := _heading(level, kind) if level.name is None else str(level.name)) not in frame.columns:
            found[name] = level
    return found


def _header(frame: "pd.DataFrame", index: list[str]) -> list[list[str]]:
    """Columns in several levels, as yfinance gives them, get a row for each."""
    levels = [frame.columns.get_level_values(at) for at in range(frame.columns.nlevels)]
    if len(levels) == 1:
        return [[*index, *cells(levels[0])]]
    return [[*("" for _ in index), *cells(level)] for level in levels]


def as_csv(frame: Frame, kind: str, withdraw: bool = False) -> bytes:
    """A row with no figure is left blank, so that line numbers in messages still count the frame's rows."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame(_SERIES.get(kind, "value") if frame.name is None else frame.name)
    frame = _with_headings(frame, kind)
    index = _index_columns(frame, kind)
    header = _header(frame, list(index))
    parts: tuple[Any, ...] = (*index.values(), *(column for _, column in frame.items()))
    _require_own_zone(parts, kind)
    columns = [cells(part, with_time=kind == "ticks") for part in parts]
    wanted = () if withdraw else _FIGURES.get(kind, ())
    figures = [at for at, name in enumerate(header[0]) if name.lower() in wanted]
    rows = zip(*columns, strict=True)
    writer = csv.writer(text := io.StringIO(), lineterminator="\r\n")  # So that it quotes both of these.
    writer.writerows(header)
    writer.writerows((row if any(row[at] for at in figures) else () for row in rows) if figures else rows)
    return text.getvalue().encode(errors="replace")
