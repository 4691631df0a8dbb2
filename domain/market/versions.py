"""Keeps every version of every fact, loading a year (of prices: a month) when it is first asked for."""

from bisect import bisect_left, insort
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import count
from typing import Any, Generic, Protocol, TypeVar

from indexledger.domain.facts.calendar import CalendarYear
from indexledger.domain.facts.kinds import ORDINARY, Action, Fact, Price

F = TypeVar("F", bound=Fact, covariant=True)
PRICE_MONTHS_KEPT = 18  # A review looks back a year.


@dataclass(frozen=True, slots=True)
class Version(Generic[F]):
    """A fact as recorded at a position. `correction` is 0 unless a correction recorded it."""

    fact: F
    position: int = 0
    correction: int = 0
    withdrawn: bool = False


@dataclass(frozen=True)
class PriceBlock:
    """One day's prices from one file, in columns of text, with "" for a figure that was not given."""

    day: date
    instruments: Sequence[str]
    closes: Sequence[str]
    volumes: Sequence[str]
    turnovers: Sequence[str]
    position: int = 0
    correction: int = 0
    withdrawn: bool = False

    @classmethod
    def of(
        cls, prices: Sequence[Price], position: int = 0, correction: int = 0, withdrawn: bool = False
    ) -> "PriceBlock":
        return cls(
            prices[0].date,
            [price.instrument for price in prices],
            [str(price.close) for price in prices],
            ["" if price.volume is None else str(price.volume) for price in prices],
            ["" if price.turnover is None else str(price.turnover) for price in prices],
            position,
            correction,
            withdrawn,
        )

    @cached_property
    def _rows(self) -> dict[str, int]:
        return dict(zip(self.instruments, count()))

    def row_of(self, instrument: str) -> int | None:
        """A recorded block is sorted, so most look-ups need no index of it."""
        row = bisect_left(self.instruments, instrument)
        if row < len(self.instruments) and self.instruments[row] == instrument:
            return row
        return self._rows.get(instrument)

    def version(self, instrument: str) -> Version[Price]:
        if (row := self.row_of(instrument)) is None:
            raise KeyError(instrument)
        volume, turnover = (
            Decimal(text) if text else None for text in (self.volumes[row], self.turnovers[row])
        )
        price = Price(self.day, instrument, Decimal(self.closes[row]), volume, turnover)
        return Version(price, self.position, self.correction, self.withdrawn)


class Source(Protocol):
    """Where facts are kept. Each answer is in the order of recording."""

    def years(self, kind: str) -> Iterable[int]: ...

    def facts(self, kind: str, year: int) -> Iterable[Version[Fact]]: ...

    def prices(self, year: int, month: int) -> Iterable[PriceBlock]: ...

    def other_actions(self) -> Iterable[Version[Fact]]: ...


@dataclass
class FactYear:
    """One year of one kind."""

    by_day: dict[date, dict[str, list[Version[Any]]]] = field(default_factory=dict)
    days: list[date] = field(default_factory=list)
    days_of: dict[str, list[date]] = field(default_factory=dict)

    @cached_property
    def of_instrument(self) -> dict[str, list[tuple[date, str]]]:
        found: dict[str, list[tuple[date, str]]] = {}
        for day in self.days:
            for key, versions in sorted(self.by_day[day].items()):
                for name in {name for version in versions for name in version.fact.instruments[:1]}:
                    found.setdefault(name, []).append((day, key))
        return found

    def add(self, version: Version[Fact]) -> None:
        self.__dict__.pop("of_instrument", None)
        day, key = version.fact.identity
        if day not in self.by_day:
            self.by_day[day] = {}
            insort(self.days, day)
        versions = self.by_day[day].setdefault(key, [])
        if not versions:
            insort(self.days_of.setdefault(key, []), day)
        versions.append(version)


@dataclass
class PriceDay:
    blocks: list[PriceBlock] = field(default_factory=list)
    memo: dict[Any, Any] = field(default_factory=dict)  # What was worked out from the blocks.


class FactStore:
    """The source's facts, then `proposed` ones that are not recorded yet."""

    def __init__(
        self,
        source: Source | None = None,
        proposed: Iterable[Version[Fact]] = (),
        find_calendar: Callable[[str, int], CalendarYear] | None = None,
    ) -> None:
        self._source = source
        self._parent: FactStore | None = None  # It reads the years that nothing is proposed for.
        self.find_calendar = find_calendar
        self.unrecorded_calendars: dict[tuple[str, int], CalendarYear] = {}
        self.revision = 0
        self._years: dict[str, list[int]] = {}
        self._fact_years: dict[tuple[str, int], FactYear] = {}
        self._months: dict[tuple[int, int], dict[date, PriceDay]] = {}
        self._other_actions: list[Version[Any]] | None = None
        self._proposed: dict[tuple[str, int], list[Version[Any]]] = {}
        for version in proposed:
            self._proposed.setdefault((version.fact.kind, version.fact.day.year), []).append(version)

    def with_proposed(self, versions: Iterable[Version[Fact]]) -> "FactStore":
        store = FactStore(self._source, versions, self.find_calendar)
        store._parent = None if self._proposed else self
        return store

    def years(self, kind: str) -> list[int]:
        if kind not in self._years:
            years = {year for proposed_kind, year in self._proposed if proposed_kind == kind}
            self._years[kind] = sorted(years.union(self._source.years(kind) if self._source else ()))
        return self._years[kind]

    def fact_year(self, kind: str, year: int) -> FactYear:
        fact_year = self._fact_years.get((kind, year))
        if fact_year is None and self._parent and (kind, year) not in self._proposed:
            fact_year = self._fact_years[kind, year] = self._parent.fact_year(kind, year)
        elif fact_year is None:
            fact_year = FactYear()
            recorded = self._source.facts(kind, year) if self._source and year in self.years(kind) else ()
            for version in (*recorded, *self._proposed.get((kind, year), ())):
                fact_year.add(version)
            self._fact_years[kind, year] = fact_year
        return fact_year

    def other_actions(self) -> list[Version[Action]]:
        """A review looks at those of every year. They are few, and the years' dividends are not loaded."""
        if self._other_actions is None:
            source = self._parent or self._source
            proposed = (
                v for versions in self._proposed.values() for v in versions if _is_other_action(v.fact)
            )
            self._other_actions = [*(source.other_actions() if source else ()), *proposed]
        return self._other_actions

    def price_month(self, year: int, month: int) -> dict[date, PriceDay]:
        days = self._months.get((year, month))
        if days is None:
            days = {}
            recorded = self._source.prices(year, month) if self._source else ()
            for block in (*recorded, *self._proposed_prices(year, month)):
                days.setdefault(block.day, PriceDay()).blocks.append(block)
            if len(self._months) >= PRICE_MONTHS_KEPT:
                del self._months[max(self._months, key=lambda m: abs((m[0] - year) * 12 + m[1] - month))]
            self._months[year, month] = days
        return days

    def _proposed_prices(self, year: int, month: int) -> list[PriceBlock]:
        groups: dict[tuple[date, int, int, bool], list[Price]] = {}
        for version in self._proposed.get((Price.kind, year), ()):
            if version.fact.date.month == month:
                group = (version.fact.date, version.position, version.correction, version.withdrawn)
                groups.setdefault(group, []).append(version.fact)
        return [PriceBlock.of(prices, *group[1:]) for group, prices in groups.items()]

    def forget(self, kinds: Collection[str]) -> None:
        """The source has grown by many facts of these kinds: they are loaded again when asked for."""
        self.revision += 1
        self._years = {kind: years for kind, years in self._years.items() if kind not in kinds}
        self._fact_years = {key: year for key, year in self._fact_years.items() if key[0] not in kinds}
        if Price.kind in kinds:
            self._months = {}
        if Action.kind in kinds:
            self._other_actions = None
        if CalendarYear.kind in kinds:
            for key in list(self.unrecorded_calendars):
                if key[0] in self.fact_year(CalendarYear.kind, key[1]).days_of:
                    del self.unrecorded_calendars[key]

    def learn(self, recorded: Version[Fact] | PriceBlock) -> None:
        """Keep what is loaded in step with a source that has just grown."""
        self.revision += 1
        if isinstance(recorded, PriceBlock):
            kind, day = Price.kind, recorded.day
            if (month := self._months.get((day.year, day.month))) is not None:
                month[day] = PriceDay([*month.get(day, PriceDay()).blocks, recorded])
        else:
            kind, day = recorded.fact.kind, recorded.fact.day
            if fact_year := self._fact_years.get((kind, day.year)):
                fact_year.add(recorded)
            if self._other_actions is not None and _is_other_action(recorded.fact):
                self._other_actions.append(recorded)
            if isinstance(recorded.fact, CalendarYear):
                self.unrecorded_calendars.pop((recorded.fact.calendar, day.year), None)
        if kind in self._years and day.year not in self._years[kind]:
            insort(self._years[kind], day.year)


def _is_other_action(fact: Fact) -> bool:
    return isinstance(fact, Action) and fact.type not in ORDINARY
