"""Warns of valid facts with a side effect that may be unintended, such as a tax rate hiding later ones."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import takewhile

from indexledger.domain.facts.calendar import ONE_DAY, CalendarDay
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import UNDATED, Instrument, OutsideLevel, Reference, Tax
from indexledger.domain.market.market import Market
from indexledger.domain.market.tax import hidden_defaults
from indexledger.ledger.calendars import is_calendar, other_names
from indexledger.ledger.imports.changes import Change
from indexledger.ledger.view import LedgerView


def cautions(view: LedgerView, changes: Sequence[Change]) -> Iterator[str]:
    """`view` must already include the changes."""
    for change in changes:
        match change.new:
            case Tax() as tax if hidden := hidden_defaults(view.market, tax):
                rates = ", ".join(f"{row.rate:%} from {row.start}" for row in hidden)
                yield (
                    f"{change.place}: {tax.rate:%} for {tax.country} also replaces the built-in {rates}. "
                    f"To keep those, give it an until of {hidden[0].start - ONE_DAY}."
                )
            case Reference(attribute="alias") as alias if alias.value != alias.instrument:
                yield from _of_alias(view.market, alias, change.place)
            case Reference(attribute="market") as move if not _has_calendar(view.market, move.value):
                yield f"{change.place}: {move.value} has no calendar, so no day counts as its holiday."
            case Definition() as index if index.underlying and not index.underlying_index:
                if not view.market.latest(OutsideLevel, index.underlying, date.max):
                    yield (
                        f"{change.place}: {index.underlying} is no series here, and has no levels yet. "
                        "Import them, or create its index and then update this one."
                    )
    yield from _of_repeated_isins(
        view.market, [c for c in changes if isinstance(c.new, Instrument) and not c.old]
    )
    yield from _of_calendars(
        view.market, [change for change in changes if isinstance(change.new, CalendarDay)]
    )


def _has_calendar(market: Market, name: str) -> bool:
    return is_calendar(name) or any(row.market == name for row in market.all(CalendarDay))


def _of_repeated_isins(market: Market, added: Sequence[Change]) -> Iterator[str]:
    """A new ticker that nobody announced would leave the constituent at its last price."""
    places = {change.fact.key: change.place for change in added}
    listed = [market.instrument_on(one.key, date.max) for one in market.all(Instrument)] if added else []
    known = {(one.isin, one.market, one.currency): one.key for one in listed if one.key not in places}
    for new in (one for one in listed if one.key in places and one.isin):
        if old := known.get((new.isin, new.market, new.currency)):
            yield (
                f"{places[new.key]}: {new.key} has the ISIN and market of {old}, and is recorded as another "
                f"company. If it is a new ticker, import the reference row: DATE,{old},alias,{new.key}"
            )


def _of_alias(market: Market, alias: Reference, place: str) -> Iterator[str]:
    if market.get(Instrument, UNDATED, alias.value):
        days = takewhile(lambda day: day >= alias.date, market.priced_days(date.max))
        if count := sum(alias.value in market.closes(day) for day in days):
            yield (
                f"{place}: {count} close(s) since {alias.date} are on record for the instrument "
                f"{alias.value}, and stay with it. Those that are of {alias.instrument} need importing again."
            )


def _of_calendars(market: Market, changes: Sequence[Change]) -> Iterator[str]:
    first_rows = {change.fact.key: change for change in reversed(changes)}
    for name, change in first_rows.items():
        if not is_calendar(name):
            zone = market.calendar(name).zone(change.fact.day)
            yield f"{change.place}: {name} is not in the library: it is a calendar of your own, in {zone}."
        elif others := {index.calendar for index in market.all(Definition)} & other_names(name):
            yield f"{change.place}: rows for {name} do not reach the indices on {min(others)}. Use that name."
    for change in changes:
        row = change.new
        if isinstance(row, CalendarDay) and not row.open:
            priced = [
                n for n in market.closes(row.date) if market.instrument_on(n, row.date).market == row.market
            ]
            if priced:
                yield (
                    f"{change.place}: {len(priced)} close(s) of {row.market} are on record for {row.date}, "
                    "and still count as last prices. If they are fillers, take them back with --withdraw."
                )
