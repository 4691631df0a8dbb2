"""Python keywords as the table of a TOML definition."""

from collections.abc import Mapping, Set
from datetime import date, datetime
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from indexledger.client.arguments import wrong_type
from indexledger.client.frames import decimal_text
from indexledger.feeds.definitions.toml_file import Table


def as_table(keywords: Mapping[Any, Any], path: str = "") -> Table:
    """A key with dots stands for tables inside each other, as in TOML."""
    table: Table = {}
    for key, value in keywords.items():
        if not isinstance(key, str):
            raise wrong_type(f"The key {key!r} of {path}", key, "text")
        inner = _value(value, f"{path}.{key}".lstrip("."))
        for name in reversed(key.split(".")):
            inner = {name: inner}
        table = _joined(table, inner)
    return table


def _joined(table: Any, more: Any) -> Any:
    if not (isinstance(table, dict) and isinstance(more, dict)):
        return more
    return table | {key: _joined(table.get(key), value) for key, value in more.items()}


def _value(value: Any, path: str) -> Any:
    match value:
        case bool() | np.bool_():
            return bool(value)
        case datetime() | np.datetime64() if not pd.isna(value):
            return pd.Timestamp(value).date()
        case str() | Decimal() | date() if value is not pd.NaT:
            return value
        case Integral():
            return int(value)
        case float() | np.floating():
            return Decimal(decimal_text(value))
        case Mapping():
            return as_table(value, path)
        case list() | tuple() | range() | np.ndarray() | pd.Index():
            return [_value(item, path) for item in value]
        case Set():
            return sorted(_value(item, path) for item in value)
    raise wrong_type(path, value, "text, a number, a date, a list, a dict, or False to take it away")
