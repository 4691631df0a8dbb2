"""A random history's right facts, and what a ledger made of any facts has to show for them."""

from collections import defaultdict
from copy import copy

from indexledger.domain.index.events import DayClosed, Phase
from indexledger.domain.index.review_events import ReviewDecided, SelectionAnnounced, WeightsAnnounced
from indexledger.domain.index.state import IndexState, fold
from tests.desk import DESIGN, Desk
from tests.domain.review.market import judgement, xams
from tests.histories.family import CODES, DAYS, DEFINITIONS, LAST, TIERS
from tests.histories.market import SimulatedMarket
from tests.scenario import D

ROUNDING = D("1e-20")
RIGHTLY_STOPS = (
    "too few to meet a capping limit",
    "no constituent has a price",
    "leaves nothing of value",
    "and it is not held",
    "cannot be added by hand",
)


class RunsOut(Exception):
    """A small index lost nearly all its companies, or one that is adjusted by hand. That shows nothing."""


def start(desk, facts, codes=CODES):
    """Judgements wait for their day: see `advance`."""
    desk.record([fact for fact in facts if fact.kind != "judgements"])
    desk.record([DEFINITIONS[code] for code in codes])


def advance(desk, facts, through):
    """Calculates, with each judgement made on the evening before its day."""
    closed = min(desk.state(code).closed or DAYS[0] for code in desk.codes())
    for fact in sorted((f for f in facts if f.kind == "judgements"), key=lambda fact: fact.day):
        if closed < fact.day <= through:
            _calculate(desk, xams().before(fact.day))
            desk.record(fact, by=DESIGN)
    _calculate(desk, through)


def _calculate(desk, through):
    stops = desk.insist(through)
    if any(cause in stop for stop in stops for cause in RIGHTLY_STOPS):
        raise RunsOut(stops)
    assert not stops, stops


def right_facts(rng, by_hand=True):
    facts = SimulatedMarket(rng).facts
    if by_hand:
        with Desk() as desk:
            start(desk, facts)
            for day in sorted(rng.sample(DAYS[2:], 5)):
                advance(desk, facts, xams().before(day))
                facts += _some_judgement(rng, desk, facts, day)
    return facts


def _some_judgement(rng, desk, facts, day):
    code = rng.choice([*TIERS, "BNEW"])
    busy = {name for fact in facts if fact.kind == "actions" and fact.day == day for name in fact.instruments}
    state = desk.state(code)
    pending = state.review.pending
    held = [h for h in state.holdings if h.instrument not in busy and h.eligible and not h.spun_off_on]
    if len(held) < 4 or (pending and pending.effective < day):
        return []
    holding = rng.choice(held)
    terms = rng.choice(
        [{"shares": round(holding.shares * D("1.3"), 0)}] * 2
        + [{"free_float": D("0.55")}, {"shares": D(0)}, {}]
    )
    if not terms:
        return [judgement(day, "exclude", holding.instrument, code)]
    return [judgement(day, "adjust", holding.instrument, code, **terms)]


class Record:
    """A ledger's standing history, by index."""

    def __init__(self, desk):
        self.levels = defaultdict(dict)  # By series and day.
        self.holdings = defaultdict(dict)  # By index, day and company.
        self.announced = {}  # By day, index and what was announced.
        self.measures = {}  # By cut-off, index and company.
        with desk.ledger.read() as view:
            for code in desk.codes():
                state = IndexState(code)
                for step, outcomes in view.steps(code).items():
                    state = fold(state, outcomes)
                    for outcome in outcomes:
                        self._note(step, state, outcome)

    def between(self, first, last):
        part = copy(self)
        part.levels, part.holdings = (
            {
                code: {day: row for day, row in rows.items() if first <= day <= last}
                for code, rows in table.items()
            }
            for table in (self.levels, self.holdings)
        )
        return part

    def uncapped(self, code):
        return {
            day: {name: held[:2] for name, held in row.items()} for day, row in self.holdings[code].items()
        }

    def _note(self, step, state, outcome):
        if isinstance(outcome, DayClosed):
            self.holdings[state.code][step.day] = _figures(state.holdings)
            for level in outcome.levels:
                self.levels[level.series][step.day] = level.exact
        elif isinstance(outcome, ReviewDecided):
            self.measures[step.day, state.code] = {c.instrument: dict(c.measures) for c in outcome.candidates}
        elif isinstance(outcome, SelectionAnnounced):
            self.announced[step.day, state.code, "selection"] = state.review.pending.selected
        elif isinstance(outcome, WeightsAnnounced) and step.phase is Phase.REVIEW:
            self.announced[step.day, state.code, "selection"] = state.review.pending.selected
            self.announced[step.day, state.code, "weights"] = _figures(state.review.pending.holdings)


def _figures(holdings):
    return {holding.instrument: (holding.shares, holding.free_float, holding.capping) for holding in holdings}


def recorded(facts, codes=CODES):
    with Desk() as desk:
        start(desk, facts, codes)
        advance(desk, facts, LAST)
        return Record(desk)


def difference(one, other, tolerance=ROUNDING, path=()):
    """The first place where two nested tables differ by more than rounding, or None."""
    if isinstance(one, dict) and isinstance(other, dict):
        keys = sorted(one.keys() | other.keys())
        found = (difference(one.get(key), other.get(key), tolerance, (*path, str(key))) for key in keys)
        return next(filter(None, found), None)
    if isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
        if not any(difference(a, b, tolerance) for a, b in zip(one, other, strict=True)):
            return None
    elif one == other or (
        type(one) is type(other) is type(tolerance) and abs(one - other) <= tolerance * abs(one)
    ):
        return None
    return f"{' '.join(path)}: {one} against {other}"
