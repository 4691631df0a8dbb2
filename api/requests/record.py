"""The instruments and time zones on record, for the readers of files."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property

from indexledger.domain.facts.calendar import CalendarDay, CalendarYear
from indexledger.domain.facts.filings import Filing
from indexledger.domain.facts.kinds import Instrument, Reference
from indexledger.ledger.calendars import find_calendar, is_calendar
from indexledger.ledger.imports.naming import Names
from indexledger.ledger.view import LedgerView

A_RECENT_YEAR = 2024  # Every calendar has it, and a market keeps its time zone.


class LedgerRecord:
    """It reads the ledger only when asked. Instruments that the filings bring count as on record."""

    def __init__(
        self, read: Callable[[], AbstractContextManager[LedgerView]], filings: Sequence[Filing] = ()
    ) -> None:
        self._read, self._filings = read, filings

    @cached_property
    def _names(self) -> Names:
        with self._read() as view:
            return Names(view.market, self._filings)

    @cached_property
    def _zones(self) -> dict[str, str]:
        with self._read() as view:
            years = {year.calendar: year.timezone for year in view.market.all(CalendarYear)}
            return years | {row.market: row.timezone for row in view.market.all(CalendarDay) if row.timezone}

    def listings(self, name: str) -> Sequence[Instrument]:
        return self._names.listings(name)

    def changes(self, instrument: str) -> Sequence[Reference]:
        return self._names.changes.get(instrument, ())

    def is_passed_on(self, name: str) -> bool:
        return name in self._names.passed_on

    def zone(self, market: str) -> str:
        if market not in self._zones:
            self._zones[market] = find_calendar(market, A_RECENT_YEAR).timezone if is_calendar(market) else ""
        return self._zones[market]
