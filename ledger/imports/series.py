"""Finds the index that a series belongs to, for endings and underlyings that name only the series."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.filings import Filing
from indexledger.domain.facts.kinds import UNDATED, Ending, Fact
from indexledger.ledger.view import LedgerView


class Owners:
    def __init__(self, view: LedgerView, filings: Sequence[Filing]) -> None:
        self._view, self._filings = view, filings

    @cached_property
    def _by_series(self) -> dict[str, Definition]:
        filed = (
            entry.fact for filing in self._filings if filing.holds(Definition) for entry in filing.entries
        )
        indices = {index.key: index for index in (*self._view.market.all(Definition), *filed)}
        return {
            code: index
            for index in indices.values()
            if isinstance(index, Definition)
            for code in index.series
        }

    def resolved(self, fact: Fact) -> Fact:
        if isinstance(fact, Ending):
            if (index := self._by_series.get(fact.series)) is None:
                raise Invalid(f"there is no series {fact.series}. To list them: indexledger index list")
            return replace(fact, index=index.code, resting=index.resting_on([fact.series])[1:])
        if isinstance(fact, Definition) and fact.underlying:
            return replace(fact, underlying_index=self._underlying_index(fact))
        return fact

    def _underlying_index(self, index: Definition) -> str:
        """One that has started on imported levels stays on them, if that code is later calculated here."""
        known = self._view.market.get(Definition, UNDATED, index.code)
        if known and known.underlying == index.underlying and self._view.state(index.code).day:
            return known.underlying_index
        owner = self._by_series.get(index.underlying)
        return owner.code if owner else ""
