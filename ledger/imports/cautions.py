"""Warns of facts that can be right, and reach further than their file may mean them to."""

from collections.abc import Iterator, Sequence

from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Tax
from indexledger.domain.market.tax import hidden_defaults
from indexledger.ledger.imports.changes import Change
from indexledger.ledger.view import LedgerView


def cautions(view: LedgerView, changes: Sequence[Change]) -> Iterator[str]:
    """The view holds the changes."""
    for change in changes:
        match change.new:
            case Tax() as tax if hidden := hidden_defaults(view.market, tax):
                rates = ", ".join(f"{row.rate:%} from {row.start}" for row in hidden)
                yield (
                    f"{change.place}: {tax.rate:%} for {tax.country} also replaces the built-in {rates}. "
                    f"To keep those, give it an until of {hidden[0].start - ONE_DAY}."
                )
