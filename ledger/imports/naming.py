"""Users name an instrument by its id, an ISIN or an alias. The ledger keeps the id."""

from bisect import bisect_right, insort
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from difflib import get_close_matches
from typing import Any

from indexledger.domain.actions.listing import ending
from indexledger.domain.errors import Invalid
from indexledger.domain.facts.filings import Filing
from indexledger.domain.facts.kinds import (
    UNDATED,
    Action,
    Composition,
    Fact,
    Instrument,
    Members,
    Price,
    Reference,
    ReviewResult,
)
from indexledger.domain.market.market import Market

NAMING = ("isin", "alias")


class Unresolved(Invalid):
    def __init__(self, name: str, problem: str) -> None:
        super().__init__(problem)
        self.name = name


class Names:
    def __init__(self, market: Market, filings: Sequence[Filing] = ()) -> None:
        """Instruments that the filings themselves bring count as known."""
        filed = [
            entry.fact
            for filing in filings
            if filing.holds(Instrument)
            for entry in filing.entries
            if isinstance(entry.fact, Instrument)
        ]
        instruments = {known.instrument: known for known in market.all(Instrument)}
        self.instruments = instruments
        self.changes = market.identity_changes()
        latest = {(name, c.attribute): c.value for name, some in self.changes.items() for c in some if filed}
        taken = {value: name for (name, attribute), value in latest.items() if attribute in NAMING}
        new = [row for row in filed if not self._is_renamed(market, row, taken.get(row.instrument, ""))]
        instruments.update((row.instrument, row) for row in new)
        self._ids = frozenset(instruments)
        self._by_isin: dict[str, list[str]] = {}
        self._claims: dict[str, list[tuple[date, str]]] = {}  # By alias: from when it means whom.
        for name, known in instruments.items():
            changes = self.changes.get(name, ())
            for isin in {known.isin, *(change.value for change in changes if change.attribute == "isin")}:
                self._by_isin.setdefault(isin, []).append(name)
            for change in (change for change in changes if change.attribute == "alias"):
                first = [(UNDATED, change.value)] if change.value in instruments else []
                insort(self._claims.setdefault(change.value, first), (change.date, name))
        # The names that have meant more than one company, so that a row's date decides.
        self.passed_on = {n: claims for n, claims in self._claims.items() if len({c[1] for c in claims}) > 1}
        self._plain = self._ids - self.passed_on.keys()
        self.redirected: dict[str, str] = {}  # The ids that rows have used for another company.
        self._problems: dict[str, str] = {}
        self._told: set[str] = set()

    def _is_renamed(self, market: Market, row: Instrument, holder: str) -> bool:
        """A current list has a company under the ticker or ISIN that it has taken. That is no new company."""
        if row.instrument in self.instruments or not holder or ending(market, holder, date.max):
            return False
        versions = [self.on(holder, day) for day in (UNDATED, *(c.date for c in self.changes[holder]))]
        isins = {version.isin for version in versions} - {""}
        is_alike = not (row.isin and isins) or row.isin in isins
        return is_alike and any(version.market == row.market for version in versions)

    def listings(self, name: str) -> list[Instrument]:
        """The instruments that have had this id or alias, or else this ISIN."""
        ids = [name] if name in self._plain else [claim[1] for claim in self._claims.get(name, ())]
        ids = ids or (self._by_isin.get(name.upper(), []) if name else [])
        return [self.instruments[each] for each in dict.fromkeys(ids)]

    def are_plain(self, names: Iterable[str]) -> bool:
        """Whether each is an id that means the same company on every day."""
        return self._plain.issuperset(names)

    def on(self, instrument: str, day: date) -> Instrument:
        return self.instruments[instrument].on(day, self.changes.get(instrument, ()))

    def id_of(self, name: str, day: date | None = None) -> str:
        """With no day, an id is itself and an alias has its latest meaning.

        Vendors put a company's whole history under its new name, so that holds before its date too.
        """
        if name in self._plain or (day is None and name in self._ids):
            return name
        if claims := self._claims.get(name):
            meant = claims[max(0, bisect_right(claims, day or date.max, key=lambda claim: claim[0]) - 1)][1]
            if name in self._ids and meant != name:
                self.redirected[name] = meant
            return meant
        listings = self._by_isin.get(name.upper(), []) if name else []
        if len(listings) > 1:
            listings = [n for n in listings if self.on(n, day or date.max).isin == name.upper()] or listings
        if len(listings) == 1:
            return listings[0]
        if listings:
            raise Unresolved(
                name, f"the ISIN {name} belongs to {' and '.join(sorted(listings))}. Name one by its id."
            )
        if name not in self._problems:
            near = get_close_matches(name, self._ids, n=1, cutoff=0.8) if len(self._problems) < 50 else []
            near = [name.upper()] if name.upper() in self._ids else near
            hint = f" Did you mean {near[0]}?" if near else ""
            self._problems[name] = (
                f"unknown instrument {name}.{hint} To add it: indexledger import instruments FILE"
            )
        raise Unresolved(name, self._problems[name])

    def is_first(self, problem: Invalid) -> bool:
        """An unknown name is reported once, not on each of its rows."""
        first = str(problem) not in self._told
        self._told.add(str(problem))
        return first

    def resolved(self, fact: Fact) -> Fact:
        changes: dict[str, Any] = {}
        name = getattr(fact, "instrument", "")
        if isinstance(fact, Price) and name in self._plain:
            return fact
        # Reference data gives the aliases, so there an id is always itself.
        is_undated = isinstance(fact, Instrument) or (isinstance(fact, Reference) and name in self._ids)
        day = None if is_undated else fact.day
        if isinstance(fact, Members):
            changes["members"] = self._each_once([self.id_of(name, day) for name in fact.members])
        elif isinstance(fact, Composition | ReviewResult):
            rows = [replace(row, instrument=self.id_of(row.instrument, day)) for row in fact.rows]
            self._each_once([row.instrument for row in rows])
            changes["rows"] = tuple(sorted(rows, key=lambda row: row.instrument))
        elif name and name not in self._plain:
            changes["instrument"] = self.id_of(name, day)
        if isinstance(fact, Action) and fact.other:
            changes["other"] = self.id_of(fact.other, day)
        if isinstance(fact, Reference) and fact.attribute in ("holding_of", "listing_of") and fact.value:
            changes["value"] = self.id_of(fact.value)
        changed: Any = fact
        return replace(changed, **changes) if changes else fact

    @staticmethod
    def _each_once(names: list[str]) -> tuple[str, ...]:
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise Invalid(f"{twice[0]} is listed twice, by its id and by its ISIN or an alias.")
        return tuple(sorted(names))
