"""A tiny index that runs on the rules alone: prices and actions in, levels out."""

from datetime import date
from decimal import Decimal

from indexledger.domain.arithmetic import published
from indexledger.domain.facts.definition import Definition, RuleVersion, SeriesKind, Variant
from indexledger.domain.facts.kinds import (
    Action,
    ActionType,
    Allocation,
    Composition,
    Instrument,
    Price,
    Rate,
    Reference,
)
from indexledger.domain.index.events import DayClosed, Phase, Step
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.market.market import Market
from indexledger.domain.market.tax import default_table
from indexledger.domain.rulebook.rules import Rules
from indexledger.domain.steps.closing import CloseOrder
from indexledger.domain.steps.engine import next_day, take
from indexledger.ledger.calendars import find_calendar

# Monday to Friday of a week with no holiday, then the next Monday.
MON, TUE, WED, THU, FRI, NEXT_MON = (date(2024, 1, day) for day in (8, 9, 10, 11, 12, 15))
ANY_TRADE = {"checks": {"trade": "off"}}  # For tests in which one trade moves a price far.


def D(number):
    return Decimal(str(number))


def _decimals(fields):
    return {
        name: D(value) if isinstance(value, int | float) and not isinstance(value, bool) else value
        for name, value in fields.items()
    }


def instrument(name, /, currency="EUR", country="NL", market="XAMS", **fields):
    return Instrument(name, market, country, currency, **fields)


def prices(day, **closes):
    return [Price(day, name, D(close)) for name, close in closes.items()]


def action(day, name, type, **fields):
    return Action(day, name, ActionType(type), **_decimals(fields))


def rate(day, series, value):
    return Rate(day, series, D(value))


def reference(day, name, /, **attributes):
    return [Reference(day, name, attribute, str(value)) for attribute, value in attributes.items()]


def variant(code, kind, underlying="X", **fields):
    return Variant(code, SeriesKind(kind), underlying, **_decimals(fields))


def definition(
    code="X", variants=(), base_date=MON, currency="EUR", calendar="XAMS", base_value=1000, **rules
):
    versions = (RuleVersion(Rules(**rules).model_dump_json()),)
    return Definition(code, code, currency, calendar, base_date, D(base_value), versions, tuple(variants))


def by_shares(day, index="X", **shares):
    return Composition(
        day, index, tuple(Allocation(name, D(count)) for name, count in sorted(shares.items()))
    )


def by_weight(day, index="X", **weights):
    rows = tuple(Allocation(name, weight=D(weight)) for name, weight in sorted(weights.items()))
    return Composition(day, index, rows)


def worked_example(*variants, **rules):
    """A, B and C with 1,000 shares at 100: divisor 300, level 1000."""
    return [
        *(instrument(name) for name in "ABCD"),
        definition(variants=variants, **rules),
        by_shares(MON, A=1000, B=1000, C=1000),
        *prices(MON, A=100, B=100, C=100),
    ]


def flat(facts):
    for fact in facts:
        yield from flat(fact) if isinstance(fact, list | tuple) else [fact]


class Run:
    """Runs the indices side by side, in the order of `codes`."""

    def __init__(self, *facts, through, codes=("X",), allow_gaps=False):
        self.market = Market.of([*default_table(), *flat(facts)], find_calendar)
        self.states = {code: IndexState(code) for code in codes}
        self.outcomes = {code: [] for code in codes}
        self._order = CloseOrder(allow_gaps)
        while (day := min(next_day(state, self.market) for state in self.states.values())) <= through:
            due = [code for code, state in self.states.items() if next_day(state, self.market) == day]
            for code in due:
                if self.states[code].closed is None:
                    self._take(code, Step(day, Phase.SELECT))
                self._take(code, Step(day, Phase.OPEN))
                self._take(code, Step(day, Phase.CLOSE))
            for code in due:
                self._take(code, Step(day, Phase.REVIEW))
        self.state = self.states[codes[0]]

    def _peer(self, code):
        state = self.states.get(code)
        return state if state and state.day else None

    def _take(self, code, step):
        outcomes = take(step, self.states[code], self.market, self._peer, self._order)
        self.outcomes[code] += outcomes
        self.states[code] = fold(self.states[code], outcomes)

    def of(self, kind, code=None):
        return [o for o in self.outcomes[code or self.state.code] if isinstance(o, kind)]

    def history(self, series="X"):
        closes = (close for code in self.states for close in self.of(DayClosed, code))
        return {
            c.day: lv.exact for c in closes for lv in c.levels if lv.series == series and lv.exact is not None
        }

    def exact(self, series="X", day=None):
        history = self.history(series)
        return history[day or max(history)]

    def level(self, series="X", day=None):
        return str(published(self.exact(series, day)))

    def holding(self, name):
        return {holding.instrument: holding for holding in self.state.holdings}[name]
