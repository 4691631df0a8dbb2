"""Look-ups of facts for the rules. Each gives the latest version, leaving out corrections that are hidden."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar, cast

from indexledger.domain.editions import FIRST, LATEST, Fix
from indexledger.domain.errors import NotFound, Refusal, Stopped
from indexledger.domain.facts.calendar import Calendar, CalendarDay, CalendarYear, KnownYear, NoTradingDays
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import (
    IDENTITY,
    ORDINARY,
    UNDATED,
    Action,
    Edition,
    Ending,
    Fact,
    Instrument,
    LastTrade,
    Price,
    Reference,
)
from indexledger.domain.market.changes import carry_over
from indexledger.domain.market.versions import FactStore, PriceBlock, PriceDay, Version

F = TypeVar("F", bound=Fact)
T = TypeVar("T")
MOST_REMEMBERED = 20_000
_NO_PRICES = PriceDay()
_NO_CHANGES: Mapping[str, Sequence[Reference]] = {}
_NO_ENDINGS: Mapping[str, date] = {}


class Market:
    def __init__(self, store: FactStore, hidden: frozenset[int] = frozenset(), edition: int = LATEST) -> None:
        self.store = store
        self.hidden = hidden
        self.edition = edition  # Of the rules that are to read it.
        self._editions = {edition: self}
        self._memo: dict[Hashable, Any] = {}
        self._revision = store.revision

    @classmethod
    def of(
        cls, facts: Iterable[Fact], find_calendar: Callable[[str, int], CalendarYear] | None = None
    ) -> "Market":
        """For rules on their own, with no ledger. They run under today's edition."""
        return cls(FactStore(None, [Version(fact) for fact in (Edition(LATEST), *facts)], find_calendar))

    def predates(self, fix: Fix) -> bool:
        return self.edition < fix.edition

    def for_day(self, code: str, day: date) -> "Market":
        """The same facts, under the edition that takes this day of an index."""
        adopted, settled = self.remembered(Edition, self._adopted)
        if day > settled:
            number = adopted[-1][0]
        else:
            number = max((n for n, after in adopted if day > after.get(code, date.min)), default=FIRST)
        if number not in self._editions:
            self._editions[number] = Market(self.store, self.hidden, number)
        return self._editions[number]

    def _adopted(self) -> tuple[list[tuple[int, dict[str, date]]], date]:
        """Each edition in turn with the last day before it by index, and the latest of all those days."""
        adopted: list[tuple[int, dict[str, date]]] = [(FIRST, {})]
        for edition in sorted(self.on(Edition, UNDATED), key=lambda edition: edition.number):
            adopted.append((edition.number, {last.index: last.day for last in edition.after}))
        return adopted, max((day for _, after in adopted for day in after.values()), default=date.min)

    def _visible(self, versions: Sequence[Version[F]]) -> Version[F] | None:
        shown = versions[-1] if versions else None
        if self.hidden and any(version.correction in self.hidden for version in versions):
            shown = self._without_hidden(versions)
        return None if shown is None or shown.withdrawn else shown

    def _without_hidden(self, versions: Sequence[Version[F]]) -> Version[F] | None:
        """A version that follows a hidden correction brings only what it changed itself."""
        shown = None
        for previous, version in zip((None, *versions), versions, strict=False):
            if version.correction in self.hidden:
                continue
            if previous is None or previous is shown or self._replaces_whole(previous, version):
                shown = version
            elif shown and not shown.withdrawn:
                shown = replace(version, fact=carry_over(shown.fact, previous.fact, version.fact))
            elif version.correction:  # It corrects a fact that only the hidden correction brought.
                shown = version
        return shown

    def _replaces_whole(self, previous: Version[F], version: Version[F]) -> bool:
        if version.withdrawn or previous.withdrawn or version.fact == previous.fact:
            return True  # A correction that repeats a value asks for it to be used.
        if not self.predates(Fix.CORRECTED_FIELDS):
            return False
        adoptions = self.versions(Edition, UNDATED, str(Fix.CORRECTED_FIELDS.edition))
        return not adoptions or version.position < adoptions[0].position

    def versions(self, kind: type[F], day: date, key: str) -> Sequence[Version[F]]:
        """Every version of one fact, oldest first, hidden or not."""
        if kind is Price:
            blocks = [block for block in self.price_blocks(day) if block.row_of(key) is not None]
            return cast(list[Version[F]], [block.version(key) for block in blocks])
        return self.store.fact_year(kind.kind, day.year).by_day.get(day, {}).get(key, ())

    def version(self, kind: type[F], day: date, key: str) -> Version[F] | None:
        return self._visible(self.versions(kind, day, key))

    def get(self, kind: type[F], day: date, key: str) -> F | None:
        version = self.version(kind, day, key)
        return version.fact if version else None

    def on(self, kind: type[F], day: date) -> list[F]:
        """One day's facts, by key. Not for prices."""
        keyed = self.store.fact_year(kind.kind, day.year).by_day.get(day)
        if not keyed:
            return []
        return [version.fact for key in sorted(keyed) if (version := self._visible(keyed[key]))]

    def between(self, kind: type[F], after: date, through: date) -> list[F]:
        """Facts by day and key. Not for prices."""
        years = self.store.years(kind.kind)
        if not years:
            return []
        if (through - after).days == 1:
            return self.on(kind, through)
        found: list[F] = []
        for year in years[bisect_left(years, after.year) : bisect_right(years, through.year)]:
            days = self.store.fact_year(kind.kind, year).days
            for day in days[bisect_right(days, after) : bisect_right(days, through)]:
                found += self.on(kind, day)
        return found

    def in_year(self, kind: type[F], key: str, year: int) -> list[F]:
        """The facts with one key, by day. Not for prices."""
        facts = self.store.fact_year(kind.kind, year)
        versions = (self._visible(facts.by_day[day][key]) for day in facts.days_of.get(key, ()))
        return [version.fact for version in versions if version]

    def about(self, kind: type[F], instrument: str, first: date, last: date) -> list[F]:
        """One company's facts by day and key, without going through the others'. Not for prices."""
        found = []
        for year in range(first.year, last.year + 1):
            fact_year = self.store.fact_year(kind.kind, year)
            for day, key in fact_year.of_instrument.get(instrument, ()):
                version = self._visible(fact_year.by_day[day][key]) if first <= day <= last else None
                if version and version.fact.instruments[0] == instrument:
                    found.append(version.fact)
        return found

    def all(self, kind: type[F]) -> list[F]:
        return self.on(kind, UNDATED) + self.between(kind, UNDATED, date.max)

    def latest(self, kind: type[F], key: str, day: date) -> F | None:
        """The fact with this key on the day, or else the latest earlier one. Not for prices."""
        years = self.store.years(kind.kind)
        place = bisect_right(years, day.year)
        while place:
            place -= 1
            fact_year = self.store.fact_year(kind.kind, years[place])
            days = fact_year.days_of.get(key, ())
            at = bisect_right(days, day)
            while at:
                at -= 1
                version: Version[F] | None = self._visible(fact_year.by_day[days[at]][key])
                if version:
                    return version.fact
        return None

    def remembered(self, key: Hashable, work_out: Callable[[], T]) -> T:
        """Work that is kept until the next fact is recorded."""
        if self._revision != self.store.revision or len(self._memo) >= MOST_REMEMBERED:
            self._memo, self._revision = {}, self.store.revision
        value: T | None = self._memo.get(key)
        if value is None:
            value = self._memo[key] = work_out()
        return value

    def instrument(self, instrument: str) -> Instrument:
        found = self.remembered((Instrument, instrument), lambda: self.get(Instrument, UNDATED, instrument))
        if found is None:
            raise Stopped(
                f"{instrument} is not a known instrument. Import it: indexledger import instruments"
            )
        return found

    def identity_changes(self) -> Mapping[str, Sequence[Reference]]:
        """By instrument, oldest first: the changes of what it is called, and where and how it trades."""
        if not self.store.years(Reference.kind):
            return _NO_CHANGES

        def by_instrument() -> dict[str, list[Reference]]:
            found: dict[str, list[Reference]] = {}
            for change in self.all(Reference):
                if change.attribute in IDENTITY:
                    found.setdefault(change.instrument, []).append(change)
            return found

        return self.remembered("identities", by_instrument)

    def instrument_on(self, instrument: str, day: date) -> Instrument:
        changes = self.identity_changes().get(instrument, ())
        if changes and self.predates(Fix.IDENTITY):
            changes = [change for change in changes if change.attribute != "market"]
        return self.instrument(instrument).on(day, changes)

    def currency_changes(self) -> Mapping[str, Sequence[Reference]]:
        """The same, of currencies alone."""
        if not (changes := self.identity_changes()):
            return changes

        def of_currency() -> dict[str, list[Reference]]:
            found = {name: [c for c in own if c.attribute == "currency"] for name, own in changes.items()}
            return {name: own for name, own in found.items() if own}

        return self.remembered("currencies", of_currency)

    def currency_on(self, instrument: str, day: date, otherwise: str = "") -> str:
        """That of its prices of a day. If it never changes, `otherwise`, where a holding has its own."""
        changes = self.currency_changes().get(instrument)
        return (
            otherwise
            if otherwise and not changes
            else self.instrument(instrument).on(day, changes or ()).currency
        )

    def attribute(self, instrument: str, name: str, day: date) -> str | None:
        if not self.store.years(Reference.kind):
            return None
        found = self.latest(Reference, f"{instrument} {name}", day)
        return found.value if found else None

    def definition(self, code: str) -> Definition:
        found = self.remembered((Definition, code), lambda: self.get(Definition, UNDATED, code))
        if found is None:
            raise NotFound(f"There is no index {code}. To list them: indexledger index list")
        return found

    def last_days(self, code: str) -> Mapping[str, date]:
        """For those of an index's series that end, the last day on which each has a close."""
        if not self.store.years(Ending.kind):
            return _NO_ENDINGS

        def find() -> dict[str, date]:
            index, found = self.definition(code), dict[str, date]()
            endings = filter(None, (self.get(Ending, UNDATED, series) for series in index.series))
            for ending in sorted(endings, key=lambda ending: ending.after_close, reverse=True):
                found |= dict.fromkeys(index.resting_on([ending.series]), ending.after_close)
            return found

        return self.remembered((Ending, code), find)

    def has_ended(self, code: str, day: date) -> bool:
        """Whether an index's last close was before a day."""
        return day > self.last_days(code).get(code, day)

    def actions(self, after: date, through: date) -> list[Action]:
        return self.between(Action, after, through)

    def other_actions(self) -> list[Action]:
        """Of all years, by day and key: every action but the ordinary dividends."""
        grouped: dict[tuple[date, str], list[Version[Action]]] = {}
        for version in self.store.other_actions():
            grouped.setdefault(version.fact.identity, []).append(version)
        shown = (
            # Under its id, an action may have a version that is an ordinary dividend.
            self.version(Action, *identity) if versions[0].fact.action_id else self._visible(versions)
            for identity, versions in sorted(grouped.items(), key=lambda item: item[0])
        )
        return [version.fact for version in shown if version and version.fact.type not in ORDINARY]

    def calendar(self, name: str) -> Calendar:
        return self.remembered((Calendar, name), lambda: Calendar(name, partial(self._calendar_year, name)))

    def _calendar_year(self, name: str, year: int) -> KnownYear:
        rows, last = self.in_year(CalendarDay, name, year), self.latest(CalendarDay, name, date.max)
        base = self.get(CalendarYear, date(year, 1, 1), name) or self._unrecorded_year(name, year, last, rows)
        if not (amended := base.amended(rows)).days:
            raise NoTradingDays(name, year)
        return KnownYear(
            amended, last.date if last and not base.days and last.date.year == year else date.max
        )

    def _unrecorded_year(
        self, name: str, year: int, last: CalendarDay | None, rows: Sequence[CalendarDay]
    ) -> CalendarYear:
        """It goes on record with the next step, so that a later library cannot change the past."""
        find, unrecorded = self.store.find_calendar, self.store.unrecorded_calendars
        if (name, year) not in unrecorded:
            try:
                if find is None:
                    raise NoTradingDays(name, year)
                unrecorded[name, year] = find(name, year)
            except Refusal:
                if not last:
                    raise
                if not rows:
                    raise NoTradingDays(name, year) from None
                unrecorded[name, year] = self.calendar(name).blank(year)
        return unrecorded[name, year]

    def _price_day(self, day: date) -> PriceDay:
        return self.store.price_month(day.year, day.month).get(day, _NO_PRICES)

    def price_blocks(self, day: date) -> Sequence[PriceBlock]:
        """Every version of a day's closes, oldest first, hidden or not."""
        return self._price_day(day).blocks

    def _merged(self, prices: PriceDay, read: Callable[[PriceBlock], Iterable[T]]) -> dict[str, T]:
        merged: dict[str, T] = {}
        for block in prices.blocks:
            if block.correction in self.hidden:
                continue
            if block.withdrawn:
                for instrument in block.instruments:
                    merged.pop(instrument, None)
            else:
                merged.update(zip(block.instruments, read(block), strict=True))
        for block in prices.blocks[:-1] if self.hidden else ():
            for instrument in block.instruments if block.correction in self.hidden else ():
                merged.pop(instrument, None)
                if price := self.get(Price, block.day, instrument):
                    [merged[instrument]] = read(PriceBlock.of([price]))
        return merged

    def _columns(self, day: date, read: Callable[[PriceBlock], Iterable[T]]) -> Mapping[str, T]:
        prices, key = self._price_day(day), (read, self.hidden, self.edition if self.hidden else 0)
        merged: dict[str, T] | None = prices.memo.get(key)
        if merged is None:
            merged = prices.memo[key] = self._merged(prices, read)
        return merged

    def closes(self, day: date) -> Mapping[str, Decimal]:
        """The official closes of a day."""
        return self._columns(day, _closes)

    def _sole_block(self, day: date) -> PriceBlock | None:
        """The usual case: a day's closes came at once, and nobody has needed them all by name."""
        prices = self._price_day(day)
        if len(prices.blocks) != 1 or prices.memo or self.hidden or prices.blocks[0].withdrawn:
            return None
        return prices.blocks[0]

    def close(self, day: date, instrument: str) -> Decimal | None:
        """One of them, without converting the others."""
        if (block := self._sole_block(day)) is None:
            return self.closes(day).get(instrument)
        row = block.row_of(instrument)
        return None if row is None else Decimal(block.closes[row])

    def closes_of(self, day: date, instruments: Sequence[str]) -> tuple[Decimal, ...] | None:
        """In their order, or None unless each has one."""
        if (block := self._sole_block(day)) and block.instruments == list(instruments):
            return tuple(_closes(block))
        try:
            return tuple(map(self.closes(day).__getitem__, instruments))
        except KeyError:
            return None

    def rough_closes(self, day: date) -> dict[str, float]:
        """The same as floats, which are not kept."""
        return self._merged(self._price_day(day), lambda block: map(float, block.closes))

    def trading(self, day: date) -> Mapping[str, tuple[float, float, float]]:
        """Close, volume and turnover of a day, as floats for review statistics."""
        return self._columns(day, _trading)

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


def _closes(block: PriceBlock) -> Iterator[Decimal]:
    return map(Decimal, block.closes)


def _trading(block: PriceBlock) -> Iterator[tuple[float, float, float]]:
    for close_text, volume_text, turnover in zip(block.closes, block.volumes, block.turnovers, strict=True):
        close, volume = float(close_text), float(volume_text or 0)
        yield close, volume, float(turnover) if turnover else close * volume
