"""Vendors adjust past closes and dividends for later splits. This tells when they did, and undoes it."""

import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Context, Decimal
from fractions import Fraction
from math import prod

from indexledger.domain.arithmetic import ONE, plain
from indexledger.domain.errors import Invalid
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.filings import CloseColumns, Entry, Filing
from indexledger.domain.facts.kinds import Action, ActionType, Fact, Price
from indexledger.domain.facts.validity import FIRST_DAY
from indexledger.domain.market.market import Market

NEAR = 10  # Days. A close further from the ex-date says nothing about the split.
SMALLEST_VISIBLE = Fraction(6, 5)  # A smaller split is lost in a day's move.
_DIGITS = Context(prec=12)
Closes = Mapping[date, Decimal]


def _is_split(fact: Fact) -> bool:
    return isinstance(fact, Action) and fact.type in (ActionType.SPLIT, ActionType.BONUS) and bool(fact.ratio)


def _factor(split: Action) -> Fraction:
    """The shares that one becomes."""
    assert split.new and split.held
    return Fraction(split.new) / Fraction(split.held) + (split.type is ActionType.BONUS)


def _times(number: Decimal, factor: Fraction) -> Decimal:
    exact = Fraction(number) * factor
    return Decimal(plain(_DIGITS.divide(exact.numerator, exact.denominator)))


def _distance(ratio: Fraction) -> Fraction:
    return max(ratio, 1 / ratio)


def _period(filings: Sequence[Filing]) -> tuple[date, date]:
    """From the day before the first of their facts through the last day whose splits can matter."""
    days = {day for filing in filings for day in filing.days}
    days.update(fact.day for filing in filings for fact, _ in filing.actions_beside)
    days.update(filing.adjusted_on for filing in filings if filing.adjusted_on)
    return max(min(days), FIRST_DAY) - ONE_DAY, max(days)


class Splits:
    """The splits and bonus issues on record and in the files of one import."""

    def __init__(self, market: Market, filings: Sequence[Filing]) -> None:
        self._market = market
        self._of: dict[str, dict[date, list[Action]]] = {}
        facts = (entry.fact for filing in filings if filing.holds(Action) for entry in filing.standing)
        actions = (*market.between(Action, *_period(filings)), *facts)
        # One with an id and one without are still one action.
        self._known = {(a.instrument, a.ex_date, a.type): a for a in actions if isinstance(a, Action)}
        for action in filter(_is_split, self._known.values()):
            self._of.setdefault(action.instrument, {}).setdefault(action.ex_date, []).append(action)

    def as_traded(self, filing: Filing) -> Filing:
        """--split-adjusted undoes the adjustment. Without it, closes that look adjusted get a warning."""
        if filing.withdraw:
            return filing
        if filing.holds(Price):
            entries, warnings = self._prices(filing)
            warnings += self._left_out(filing)
        else:
            entries, warnings = self._dividends(filing), list(self._against_closes(filing))
        return replace(filing, entries=entries, warnings=(*filing.warnings, *warnings))

    def _factors(self, filing: Filing) -> dict[str, dict[date, Fraction]]:
        factors = {
            name: {day: prod(map(_factor, splits), start=Fraction(1)) for day, splits in days.items()}
            for name, days in self._of.items()
        }
        for entry in filing.actions_beside:
            if isinstance(split := entry.fact, Action) and _is_split(split):
                own = _factor(split)
                known = factors.setdefault(split.instrument, {}).setdefault(split.ex_date, own)
                if _distance(known / own) > Fraction(1001, 1000) and filing.adjusted_on:
                    raise Invalid(
                        f"{filing.place(entry)}: a share of {split.instrument} becomes "
                        f"{_times(ONE, own)} on {split.ex_date} here, but {_times(ONE, known)} on record. "
                        "Mend one."
                    )
        return factors

    def _prices(self, filing: Filing) -> tuple[Sequence[Entry], list[str]]:
        factors, warnings = self._factors(filing), list[str]()
        closes: dict[str, dict[date, Decimal]] = {}
        for fact, _ in _closes_near_splits(filing, factors) if factors else ():
            if isinstance(fact, Price) and fact.instrument in factors:
                closes.setdefault(fact.instrument, {})[fact.date] = fact.close
        undone: dict[str, dict[date, Fraction]] = {}
        for name, own in closes.items():
            first, last = min(own), max(own)
            for day, factor in factors[name].items():
                what = f"the split of {name} on {day}"
                if not filing.adjusted_on:
                    if first < day <= last and (move := _move(own, day)) and _fall(move, factor) == 1:
                        warnings.append(f"{filing.name}: {_adjusted(what, move)}")
                elif last < day <= filing.adjusted_on:
                    warnings.append(
                        f"{filing.name}: {what} is after its last close, and was not undone. "
                        "If the closes are adjusted for it, download them through that day."
                    )
                elif first < day <= last:
                    if (move := _move(own, day)) and _fall(move, factor) == factor:
                        warnings.append(
                            f"{filing.name}: {what} was not undone, as the closes already show it."
                        )
                    else:
                        undone.setdefault(name, {})[day] = factor
        if filing.adjusted_on and not undone and not warnings:
            warnings.append(
                f"{filing.name}: no split in it or on record falls among its closes, so none was undone."
            )
        return tuple(_unadjusted(filing.entries, undone)) if undone else filing.entries, warnings

    def _dividends(self, filing: Filing) -> Sequence[Entry]:
        """A dividend on the day of a split is paid on the shares before it."""
        if not (through := filing.adjusted_on):
            return filing.entries
        factors, entries = self._factors(filing), []
        for fact, line in filing.entries:
            if isinstance(fact, Action) and fact.amount and "dividend" in fact.type:
                later = [
                    f for day, f in factors.get(fact.instrument, {}).items() if fact.ex_date <= day <= through
                ]
                fact = (
                    replace(fact, amount=_times(fact.amount, prod(later, start=Fraction(1))))
                    if later
                    else fact
                )
            entries.append(Entry(fact, line))
        return tuple(entries)

    def _against_closes(self, filing: Filing) -> Iterator[str]:
        """New splits that the closes on record do not bear out."""
        for entry in sorted(filing.standing, key=lambda entry: entry.fact.day):
            split = entry.fact
            if (
                not isinstance(split, Action)
                or not _is_split(split)
                or self._market.get(Action, *split.identity) == split
            ):
                continue
            days = (split.ex_date + timedelta(days=n) for n in range(-NEAR, NEAR))
            closes = {day: close for day in days if (close := self._market.closes(day).get(split.instrument))}
            factor = prod(map(_factor, self._of[split.instrument][split.ex_date]), start=Fraction(1))
            if not (move := _move(closes, split.ex_date)) or (fall := _fall(move, factor)) in (None, factor):
                continue
            if fall == 1:
                yield f"{filing.place(entry)}: {_adjusted(f'the {split}', move)}"
            else:
                yield (
                    f"{filing.place(entry)}: the close goes from {plain(move[0])} to {plain(move[1])} at the "
                    f"{split}, so new and held look the wrong way round."
                )

    def _left_out(self, filing: Filing) -> list[str]:
        known = {(action.instrument, action.ex_date, bool(action.amount)) for action in self._known.values()}
        beside = [entry.fact for entry in filing.actions_beside if isinstance(entry.fact, Action)]
        kinds = [
            each.type
            for each in beside
            if (each.instrument, each.ex_date, each.type is ActionType.DIVIDEND) not in known
        ]
        if not kinds:
            return []
        counts = " and ".join(f"{kinds.count(kind)} {kind}(s)" for kind in dict.fromkeys(kinds))
        names = {each.instrument for each in beside}
        options = f" --instrument {shlex.quote(names.pop())}" if len(names) == 1 else ""
        options += " --split-adjusted" if filing.adjusted_on else ""
        return [
            f"{filing.name}: it also holds {counts}, which are not on record and were left out. "
            f"To record them: indexledger import actions {shlex.quote(filing.name)}{options}"
        ]


def _closes_near_splits(filing: Filing, factors: Mapping[str, Iterable[date]]) -> Sequence[Entry]:
    """The closes that can tell of a split. Of a long file: those near one, and each company's first."""
    if filing.adjusted_on or not isinstance(filing.entries, CloseColumns):
        return filing.entries
    near: dict[date, set[str]] = {}
    for name, days in factors.items():
        for day in (day + timedelta(days=n) for day in days for n in range(-NEAR, NEAR)):
            near.setdefault(day, set()).add(name)
    found, unseen = list[Entry](), set(factors)
    for closes in filing.entries.by_day():
        if wanted := (unseen | near.get(closes.day, set())).intersection(closes.instruments):
            found += closes.only([name in wanted for name in closes.instruments]).entries()
            unseen -= wanted
    return sorted(found, key=lambda entry: entry.line)


def _move(closes: Closes, ex_date: date) -> tuple[Decimal, Decimal] | None:
    """The closes on either side of an ex-date."""
    before = next(
        (closes[day] for n in range(1, NEAR + 1) if (day := ex_date - timedelta(days=n)) in closes), None
    )
    after = next((closes[day] for n in range(NEAR) if (day := ex_date + timedelta(days=n)) in closes), None)
    return (before, after) if before and after else None


def _fall(move: tuple[Decimal, Decimal], factor: Fraction) -> Fraction | None:
    """What the close fell by, of the split's factor, 1 and the factor's inverse. None for a small split."""
    if _distance(factor) < SMALLEST_VISIBLE:
        return None
    fall = Fraction(move[0]) / Fraction(move[1])
    return min((factor, Fraction(1), 1 / factor), key=lambda candidate: _distance(fall / candidate))


def _adjusted(what: str, move: tuple[Decimal, Decimal]) -> str:
    return (
        f"the closes look split-adjusted already: they go from {plain(move[0])} to {plain(move[1])} at "
        f"{what}, which would then count twice. To undo that, import the prices with --split-adjusted."
    )


def _unadjusted(entries: Iterable[Entry], factors: Mapping[str, Mapping[date, Fraction]]) -> Iterator[Entry]:
    for fact, line in entries:
        assert isinstance(fact, Price)
        if later := [factor for day, factor in factors.get(fact.instrument, {}).items() if fact.date < day]:
            factor = prod(later, start=Fraction(1))
            volume = fact.volume and _times(fact.volume, 1 / factor)
            fact = replace(fact, close=_times(fact.close, factor), volume=volume)
        yield Entry(fact, line)
