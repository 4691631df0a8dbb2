"""Users name an instrument by its id or its ISIN. The ledger keeps the id."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.filings import Filing
from indexledger.domain.facts.kinds import (
    Action,
    Composition,
    Fact,
    Instrument,
    Members,
    Reference,
    ReviewResult,
)
from indexledger.domain.market.market import Market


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
        instruments = {known.instrument: known for known in (*market.all(Instrument), *filed)}
        self.instruments = instruments
        self._ids = frozenset(instruments)
        self._by_isin: dict[str, list[str]] = {}
        for name, known in instruments.items():
            self._by_isin.setdefault(known.isin, []).append(name)
        self._problems: dict[str, str] = {}
        self._told: set[str] = set()

    def listings(self, name: str) -> list[Instrument]:
        """The instrument with this id, or else those with this ISIN."""
        ids = [name] if name in self._ids else self._by_isin.get(name.upper(), []) if name else []
        return [self.instruments[each] for each in ids]

    def id_of(self, name: str) -> str:
        if name in self._ids:
            return name
        listings = self._by_isin.get(name.upper(), []) if name else []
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
        if isinstance(fact, Members):
            changes["members"] = self._each_once([self.id_of(name) for name in fact.members])
        elif isinstance(fact, Composition | ReviewResult):
            rows = [replace(row, instrument=self.id_of(row.instrument)) for row in fact.rows]
            self._each_once([row.instrument for row in rows])
            changes["rows"] = tuple(sorted(rows, key=lambda row: row.instrument))
        elif (name := getattr(fact, "instrument", "")) and name not in self._ids:
            changes["instrument"] = self.id_of(name)
        if isinstance(fact, Action) and fact.other:
            changes["other"] = self.id_of(fact.other)
        if isinstance(fact, Reference) and fact.attribute in ("holding_of", "listing_of") and fact.value:
            changes["value"] = self.id_of(fact.value)
        changed: Any = fact
        return replace(changed, **changes) if changes else fact

    @staticmethod
    def _each_once(names: list[str]) -> tuple[str, ...]:
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise Invalid(f"{twice[0]} is listed twice, by its id and by its ISIN.")
        return tuple(sorted(names))
