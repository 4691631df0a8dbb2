"""Files of rates, and which of our series each of a vendor's is."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import Rate
from indexledger.domain.facts.validity import EXCHANGE_RATES
from indexledger.feeds.cells.units import CURRENCIES
from indexledger.feeds.columns.columns import Columns, Rows
from indexledger.feeds.columns.missing import supply
from indexledger.feeds.columns.number_columns import Unit
from indexledger.feeds.columns.table import Table
from indexledger.feeds.tables.headings import listed
from indexledger.feeds.vendors import bloomberg, fred

_CODE = f"({'|'.join(sorted(CURRENCIES))})"
_KEY = re.compile(rf"(?:(?<![A-Z0-9])([A-Z])\.)?(?<![A-Z0-9]){_CODE}\.{_CODE}(?![A-Z0-9])")
_PAIR = re.compile(rf"{_CODE}([/_ -]?){_CODE}(?:=X|=|(?: \w+)? CURNCY)?")
_UNIT = re.compile(rf"[(\[]{_CODE}[)\]]$")
_PERCENT = re.compile(r"%|\((?:PERCENT|PROZENT)")
_AVERAGED = re.compile(r"(?<![A-Z0-9.])[A-Z]\w{1,7}\.[MQHA]\.\w+\.\w")
_EURIBOR = re.compile(r"EURIBOR\d{1,2}[WMY]")


class Quote(NamedTuple):
    """What a series' label says: that it is in units of `currency` for one `base`, or in percent."""

    currency: str = ""
    base: str = ""
    source: str = ""
    percent: bool = False


def series_name(text: str) -> str:
    return re.sub(r"\s+", "", text).upper()


def _quote(label: str) -> Quote:
    label = " ".join(label[:500].upper().split())
    if found := _KEY.search(label):
        return Quote(found[2], found[3], "ECB")
    if found := re.fullmatch(r"\w+ ?: ?([A-Z]{3})", label):
        return Quote(found[1])
    if pair := fred.pair(label):
        return Quote(*pair)
    if found := _PAIR.fullmatch(label):
        # Markets write EUR/USD, and central banks USD/EUR, for the same rate.
        base, currency = (
            (found[3], found[1]) if found[2] == "/" and found[3] == "EUR" else (found[1], found[3])
        )
        return Quote(currency, base)
    if re.fullmatch("[A-Z]{3}", label):
        return Quote(label if label in CURRENCIES and label != "EUR" else "", source="ECB")
    found = _UNIT.search(label)
    return Quote(
        found[1] if found and found[1] != "EUR" else "",
        percent=bool(_PERCENT.search(label) or _EURIBOR.search(label)),
    )


def _contradiction(label: str, series: str) -> str:
    quote, (_, colon, currency) = _quote(label), series.partition(":")
    what = f"is {quote.currency} per {quote.base}" if quote.base else f"is in {quote.currency}"
    if not colon:
        own, asked = _EURIBOR.search(label.upper()), _EURIBOR.fullmatch(series)
        if own and asked and own[0] != series:
            return f"{label!r} is {own[0]}, not {series}."
        return (
            f"{label!r} {what}, but {series} is an interest rate."
            if quote.base and series != series_name(label)
            else ""
        )
    if quote.percent or (quote.currency and (quote.currency, quote.base or "EUR") != (currency, "EUR")):
        return f"{label!r} {'is in percent' if quote.percent else what}, but {series} is {currency} per EUR."
    if _AVERAGED.search(label.upper()):
        return f"{label!r} is not a daily series, and {series} is the rate of a day."
    return ""


def _own_name(table: Table, label: str, source: str) -> str:
    """The series that a label stands for when --series names none, or only a source such as FIX."""
    quote, name = _quote(label), series_name(label)
    if re.fullmatch("[A-Z]{3}", name):
        return f"{source or 'ECB'}:{name}"
    if quote.currency and (source or quote.source) and ":" not in name:
        return f"{source or quote.source}:{quote.currency}"
    is_key = "." in name and (table.layout.rearrange or table.layout.amend)
    if (
        re.fullmatch(r"[A-Z0-9_:/.-]+", name)
        and not is_key
        and not re.search(" (curncy|index)$", label.lower())
    ):
        if quote.base:
            table.grid.warnings.append(
                f"{table.name}: {label!r} is an exchange rate, and no index uses it under that name. "
                f"Give --series FIX:{quote.currency}."
            )
        return name
    if found := _EURIBOR.search(name):
        return found[0]
    example = f"FIX:{quote.currency}" if quote.currency else "EURIBOR3M"
    raise Invalid(f"{table.place}: {label!r} is no name of ours. Name the series, as in --series {example}.")


def _series_by_label(table: Table, labels: Sequence[str], choose_with: str) -> dict[str, str]:
    """The labels to take, each with its series."""
    asked = series_name(table.options.series or "")
    if not asked or asked.rstrip(":") in EXCHANGE_RATES:
        names = {label: _own_name(table, label, asked.rstrip(":")) for label in labels}
    else:
        own = [label for label in labels if series_name(label) in (asked, asked[-3:])]
        own = own or [label for label in labels if _names(label, asked)] or list(labels)
        if len(own) > 1:
            raise Invalid(
                f"{table.place}: it holds {listed(own)}, and does not say which is {asked}. "
                f"Choose one with {choose_with}, or name another series."
            )
        names = dict.fromkeys(own, asked)
    for label, series in names.items():
        if problem := _contradiction(label, series):
            raise Invalid(f"{table.place}: {problem} Download that series, or name this one with --series.")
        if _AVERAGED.search(label.upper()):
            table.grid.warnings.append(
                f"{table.name}: {label!r} is not a daily series. Its figures may be averages."
            )
    return names


def _names(label: str, series: str) -> bool:
    if ":" in series:
        return _quote(label).currency == series[-3:]
    return bool(re.search(rf"(?<![A-Z0-9]){re.escape(series)}(?!\d)", label.upper()))


def _name_rows(table: Table, column: str) -> None:
    """Rows that carry a vendor's key or a currency in place of our series."""
    labels = table.cells.pop(column)
    names = _series_by_label(table, list(dict.fromkeys(labels)), f"--where '{table.heading(column)}=…'")
    table.cells["series"] = [names.get(label, "") for label in labels]
    table.skip([label in names for label in labels], "of other series")


def shape_rates(table: Table, withdraw: bool) -> None:
    if table.looks_wide():
        spare = table.spare()
        names = _series_by_label(table, list(dict.fromkeys(spare.values())), "--column value=HEADING")
        table.melt("series", "value", {at: names[label] for at, label in spare.items() if label in names})
        return
    table.take_stated()
    labelled = "label" in table.cells and (table.layout.rearrange or table.layout.amend)
    if "series" not in table.cells and (labelled or set(table.cells.get("currency", ())) - {"", "EUR"}):
        _name_rows(table, "label" if labelled else "currency")
    elif "series" not in table.cells and (security := bloomberg.security_above(table.body)):
        table.fill("series", _series_by_label(table, [security], "")[security], "above the header")
    else:
        supply(table, "series", series_name(table.options.series or ""), series_name)
    if "series" not in table.cells and "value" in table.cells:
        raise Invalid(f"{table.place}: there is no series column. Name the series, as in --series EURIBOR3M.")
    table.skip_empty("value")


def _check_labels(columns: Columns, names: Sequence[str]) -> None:
    """What the heading of the values, or a currency beside them, says of each series."""
    heading = columns.table.heading("value")
    pairs = zip(names, columns.text("currency"), strict=True)
    for (name, currency), line in dict(reversed(list(zip(pairs, columns.lines, strict=True)))).items():
        if problem := _contradiction(heading, name) or _contradiction(currency, name):
            columns.refuse(line, problem)


def rates(columns: Columns) -> Rows:
    names = columns.words("series", series_name)
    _check_labels(columns, names)
    for name, cell, line in zip(names, columns.text("value"), columns.lines, strict=True):
        if ":" in name and cell.endswith("%"):
            columns.refuse(line, f"value {cell!r} is a percentage, but {name} is in units per EUR.")
        if re.fullmatch("(EUR/?)?(USD|GBP|CHF|JPY|SEK|NOK|DKK)", name):
            columns.refuse(line, f"series {name} lacks its source. Write ECB:{name[-3:]} or FIX:{name[-3:]}.")
    return columns.valid_rows(map(Rate, columns.days("date"), names, columns.numbers("value", Unit.RATE)))
