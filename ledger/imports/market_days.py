"""Whether an instrument's market was open on a day. A close of any other day is a filler."""

from collections.abc import Sequence
from datetime import date

from indexledger.domain.errors import Refusal
from indexledger.domain.facts.calendar import Calendar, CalendarDay
from indexledger.domain.facts.filings import Filing
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import Version
from indexledger.ledger.imports.naming import Names


class MarketDays:
    def __init__(self, market: Market, names: Names, filings: Sequence[Filing]) -> None:
        """A session that the filings themselves add counts, so that its closes can come with it."""
        filed = [
            Version(e.fact, withdrawn=f.withdraw) for f in filings if f.holds(CalendarDay) for e in f.entries
        ]
        self._market = Market(market.store.with_proposed(filed)) if filed else market
        self._names = names
        self._calendars: dict[str, Calendar] = {}
        self._open: dict[tuple[str, date], bool] = {}
        self._listed: list[str] = []
        self._typical: list[str] | None = []

    def are_usual(self, day: date, names: list[str]) -> bool:
        """Whether all are plain ids, with their markets open. Most days list the same ones."""
        if names != self._listed:
            self._listed, self._typical = names, self._one_for_each_market(names)
        return self._typical is not None and all(self.has(name, day) for name in self._typical)

    def _one_for_each_market(self, names: list[str]) -> list[str] | None:
        if not self._names.are_plain(names):
            return None
        known, changes = self._names.instruments, self._names.changes
        by_market = {known[name].market: name for name in names if name not in changes}
        return [*by_market.values(), *(name for name in names if name in changes)]

    def has(self, instrument: str, day: date) -> bool:
        calendar = self._calendars.get(instrument)
        if calendar is None:
            calendar = self._market.calendar(self._names.on(instrument, day).market)
            if instrument not in self._names.changes:
                self._calendars[instrument] = calendar
        if (calendar.name, day) not in self._open:
            try:
                self._open[calendar.name, day] = calendar.is_open(day)
            except Refusal:  # We have no calendar for that market or year.
                self._open[calendar.name, day] = True
        return self._open[calendar.name, day]
