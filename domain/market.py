"""The facts as the rules see them: the latest version of each, less those of hidden corrections."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, TypeVar, cast

from indexledger.domain.calendar import Calendar, CalendarYear
from indexledger.domain.definition import Definition
from indexledger.domain.errors import NotFound, Stopped
from indexledger.domain.facts import UNDATED, Action, Fact, Instrument, LastTrade, Price, Reference
from indexledger.domain.versions import FactStore, PriceBlock, PriceDay, Version

F = TypeVar("F", bound=Fact)
T = TypeVar("T")
_NO_PRICES = PriceDay()


class Market:
    def __init__(self, store: FactStore, hidden: frozenset[int] = frozenset()) -> None:
        self.store = store
        self.hidden = hidden
        self._calendars: dict[str, Calendar] = {}
        self._revision = store.revision

    @classmethod
    def of(
        cls, facts: Iterable[Fact], find_calendar: Callable[[str, int], CalendarYear] | None = None
    ) -> "Market":
        return cls(FactStore(None, [Version(fact) for fact in facts], find_calendar))

    def _visible(self, versions: Sequence[Version[F]]) -> Version[F] | None:
        for version in reversed(versions):
            if version.correction not in self.hidden:
                return None if version.withdrawn else version
        return None

    def versions(self, kind: type[F], day: date, key: str) -> Sequence[Version[F]]:
        """Every version of one fact, oldest first, hidden or not."""
        if kind is Price:
            blocks = self._price_day(day).blocks
            return cast(list[Version[F]], [block.version(key) for block in blocks if key in block.rows])
        return self.store.shelf(kind.kind, day.year).by_day.get(day, {}).get(key, ())

    def version(self, kind: type[F], day: date, key: str) -> Version[F] | None:
        return self._visible(self.versions(kind, day, key))

    def get(self, kind: type[F], day: date, key: str) -> F | None:
        version = self.version(kind, day, key)
        return version.fact if version else None

    def on(self, kind: type[F], day: date) -> list[F]:
        """One day's facts, by key. Not for prices."""
        keyed = self.store.shelf(kind.kind, day.year).by_day.get(day)
        if not keyed:
            return []
        return [version.fact for key in sorted(keyed) if (version := self._visible(keyed[key]))]

    def between(self, kind: type[F], after: date, through: date) -> list[F]:
        """Facts by day and key. Not for prices."""
        span = (through - after).days
        if not self.store.years(kind.kind):
            return []
        if span <= 7:
            days = [after + timedelta(days=offset) for offset in range(1, span + 1)]
        else:
            years = [year for year in self.store.years(kind.kind) if after.year <= year <= through.year]
            shelves = (self.store.shelf(kind.kind, year) for year in years)
            days = sorted(day for shelf in shelves for day in shelf.by_day if after < day <= through)
        return [fact for day in days for fact in self.on(kind, day)]

    def all(self, kind: type[F]) -> list[F]:
        return self.on(kind, UNDATED) + self.between(kind, UNDATED, date.max)

    def latest(self, kind: type[F], key: str, day: date) -> F | None:
        """The fact with this key on the day, or else the latest earlier one. Not for prices."""
        years = self.store.years(kind.kind)
        for year in reversed(years[: bisect_right(years, day.year)]):
            shelf = self.store.shelf(kind.kind, year)
            days = shelf.days_of.get(key, ())
            for at in range(bisect_right(days, day) - 1, -1, -1):
                if version := self._visible(shelf.by_day[days[at]][key]):
                    return cast(F, version.fact)
        return None

    def instrument(self, instrument: str) -> Instrument:
        found = self.get(Instrument, UNDATED, instrument)
        if found is None:
            raise Stopped(
                f"{instrument} is not a known instrument. Import it: indexledger import instruments FILE"
            )
        return found

    def attribute(self, instrument: str, name: str, day: date) -> str | None:
        found = self.latest(Reference, f"{instrument} {name}", day)
        return found.value if found else None

    def definition(self, code: str) -> Definition:
        found = self.get(Definition, UNDATED, code)
        if found is None:
            raise NotFound(f"There is no index {code}. To list them: indexledger index list")
        return found

    def actions(self, after: date, through: date) -> list[Action]:
        return self.between(Action, after, through)

    def calendar(self, name: str) -> Calendar:
        if self._revision != self.store.revision:
            self._calendars, self._revision = {}, self.store.revision
        if name not in self._calendars:
            self._calendars[name] = Calendar(name, lambda year: self._calendar_year(name, year))
        return self._calendars[name]

    def _calendar_year(self, name: str, year: int) -> CalendarYear:
        if recorded := self.get(CalendarYear, date(year, 1, 1), name):
            return recorded
        if self.store.find_calendar is None:
            raise Stopped(f"The trading days of {name} in {year} are not on record.")
        if (name, year) not in self.store.unrecorded_calendars:
            self.store.unrecorded_calendars[name, year] = self.store.find_calendar(name, year)
        return self.store.unrecorded_calendars[name, year]

    def _price_day(self, day: date) -> PriceDay:
        return self.store.price_month(day.year, day.month).get(day, _NO_PRICES)

    def _columns(self, day: date, name: str, read: Callable[[PriceBlock], Iterable[T]]) -> Mapping[str, T]:
        prices = self._price_day(day)
        merged: dict[str, Any] | None = prices.memo.get((name, self.hidden))
        if merged is None:
            merged = {}
            for block in prices.blocks:
                if block.correction in self.hidden:
                    continue
                if block.withdrawn:
                    for instrument in block.instruments:
                        merged.pop(instrument, None)
                else:
                    merged.update(zip(block.instruments, read(block), strict=True))
            prices.memo[name, self.hidden] = merged
        return merged

    def closes(self, day: date) -> Mapping[str, Decimal]:
        """The official closes of a day."""
        return self._columns(day, "closes", lambda block: map(Decimal, block.closes))

    def trading(self, day: date) -> Mapping[str, tuple[float, float, float]]:
        """Close, volume and turnover of a day, as floats for review statistics."""
        return self._columns(day, "trading", _trading)

    def priced_days(self, through: date) -> Iterator[date]:
        """The days that have closes, latest first."""
        years = self.store.years(Price.kind)
        for year in reversed(years[: bisect_right(years, through.year)]):
            for month in range(through.month if year == through.year else 12, 0, -1):
                yield from sorted(
                    (d for d in self.store.price_month(year, month) if d <= through), reverse=True
                )

    def last_trade(self, day: date, calendar: str, instrument: str, known_at: int | None) -> LastTrade | None:
        """A trade that arrived after position `known_at` was late, and only a correction brings it in."""
        versions = self.versions(LastTrade, day, f"{instrument} {calendar}")
        if known_at is not None:
            versions = [version for version in versions if version.correction or version.position <= known_at]
        version = self._visible(versions)
        return version.fact if version else None


def _trading(block: PriceBlock) -> Iterator[tuple[float, float, float]]:
    for close_text, volume_text, turnover in zip(block.closes, block.volumes, block.turnovers, strict=True):
        close, volume = float(close_text), float(volume_text or 0)
        yield close, volume, float(turnover) if turnover else close * volume
