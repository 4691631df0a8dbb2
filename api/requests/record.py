"""The instruments and time zones on record, for the readers of files."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property

from indexledger.domain.facts.calendar import CalendarYear
from indexledger.domain.facts.filings import Filing
from indexledger.domain.facts.kinds import Instrument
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
            return {year.calendar: year.timezone for year in view.market.all(CalendarYear)}

    def listings(self, name: str) -> Sequence[Instrument]:
        return self._names.listings(name)

    def zone(self, market: str) -> str:
        if market not in self._zones:
            self._zones[market] = find_calendar(market, A_RECENT_YEAR).timezone if is_calendar(market) else ""
        return self._zones[market]
