"""A real ledger, worked as operations would, with facts in place of files."""

from itertools import groupby

from indexledger.api.subscriptions.updates import updates_of
from indexledger.domain.arithmetic import published
from indexledger.domain.facts.filings import Entry, Filing
from indexledger.domain.facts.policy import Remedy
from indexledger.ledger.alerts.decisions import confirm
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.calculation import calculate
from indexledger.ledger.clock import system_clock
from indexledger.ledger.commit import Caller
from indexledger.ledger.corrections import workflow
from indexledger.ledger.imports.importing import import_filings
from indexledger.ledger.imports.indices import create_indices
from indexledger.projections.catalog import catalog
from indexledger.projections.divisors import divisor_history
from indexledger.projections.levels import closes
from tests.scenario import flat

OPS = Caller("ops1", "operations", True)
OPS2 = Caller("ops2", "operations", True)
DESIGN = Caller("design1", "design", True)
SUPERVISOR = Caller("supervisor1", "supervisor", True)


def filings(*facts, withdraw=False):
    ordered = sorted(flat(facts), key=lambda fact: fact.kind)
    return [
        Filing(
            f"{kind}.csv", "0" * 64, tuple(Entry(fact, line) for line, fact in enumerate(group, 2)), withdraw
        )
        for kind, group in groupby(ordered, key=lambda fact: fact.kind)
    ]


class Desk:
    def __init__(self, db=None, clock=system_clock):
        self.ledger = Ledger.open(db, clock=clock) if db else Ledger.scratch(clock)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.ledger.close()

    @property
    def position(self):
        return self.ledger.log.head().position

    def record(self, *facts, withdraw=False, by=OPS):
        """Import facts; definitions among them create indices."""
        given = filings(*facts, withdraw=withdraw)
        with self.ledger.write(by) as commit:
            creates = any(filing.name == "definition.csv" for filing in given)
            return (create_indices if creates else import_filings)(commit, given)

    def calculate(self, through, **options):
        return calculate(self.ledger, OPS, through, **options)

    def insist(self, through):
        """Calculates, and confirms what holds: for tests of what happens once a wrong input is published."""
        while True:
            stops = self.calculate(through).stops
            with self.ledger.read() as view:
                holds = [alert.id for alert in view.alerts.open.values() if alert.has_held]
            if not holds:
                return stops
            with self.ledger.write(DESIGN) as commit:
                confirm(commit, holds, "the source insists")

    def run(self, *facts, through, **options):
        self.record(*facts)
        assert self.calculate(through, **options).stops == []
        return self

    def propose(self, *facts, withdraw=(), by=OPS):
        given = filings(*facts) + filings(*withdraw, withdraw=True)
        return workflow.propose(self.ledger, by, given, "the source was wrong")

    def approve(self, proposal, outcome=None, by=DESIGN, **options):
        approval = workflow.Approval(outcome and Remedy(outcome), "agreed", **options)
        return workflow.approve(self.ledger, by, proposal.id, approval)

    def correct(self, *facts, outcome=None, withdraw=()):
        return self.approve(self.propose(*facts, withdraw=withdraw), outcome)

    def exact(self, series="X", known_at=None, first_published=False):
        with self.ledger.read(known_at) as view:
            days = closes(view.connection, view.position, series)
        if first_published:
            return {day.first.day: day.first.exact for day in days}
        return {day.latest.day: day.latest.exact for day in days if day.stands}

    def levels(self, series="X", **options):
        return [str(published(level)) for level in self.exact(series, **options).values()]

    def divisors(self, code="X", known_at=None):
        with self.ledger.read(known_at) as view:
            return [
                (d.effective, d.divisor, d.cause)
                for d in divisor_history(view.connection, view.position, code)
            ]

    def state(self, code="X"):
        with self.ledger.read() as view:
            return view.state(code)

    def updates(self, after=0):
        """What a subscriber to everything gets."""
        with self.ledger.read() as view:
            return updates_of(view.reader.where(catalog.c.position > after))

    def codes(self):
        with self.ledger.read() as view:
            return [index.code for index in view.definitions()]
