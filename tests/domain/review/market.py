"""A still market for reviews: every company closes at 10, and trades only on four days of 2023."""

from datetime import date
from functools import cache

from indexledger.domain.facts.kinds import Judgement, JudgementType, Members, Price, Reference, Shares
from indexledger.domain.index.review_events import ReviewOutcome
from indexledger.domain.market.market import Market
from indexledger.domain.review.summary import summarise
from indexledger.feeds.definitions.definitions import read_definition
from indexledger.ledger.calendars import find_calendar
from tests.scenario import D, Run, by_shares, flat, instrument

LONG_AGO = date(2000, 1, 3)
BUSY_DAYS = [date(2023, month, 3) for month in (7, 8, 10, 11)]
# The annual review of 2024, then the quarterly one of June: a base date, the cut-off, T-2 and T.
FEB, FEB_CUT_OFF, MARCH_T2, MARCH = date(2024, 2, 14), date(2024, 2, 16), date(2024, 3, 13), date(2024, 3, 15)
MAY, MAY_CUT_OFF, JUNE_T2, JUNE = date(2024, 5, 22), date(2024, 5, 24), date(2024, 6, 19), date(2024, 6, 21)
FAMILY = {"AEX": "aex", "AMX": "amx", "ASCX": "ascx", "AEXAT": "aexat"}


def xams():
    return Market.of([], find_calendar).calendar("XAMS")


@cache
def days(first, last):
    return xams().between(xams().before(first), last)


def define(text):
    return read_definition("index.toml", text.encode(), {})[0].entries[0].fact


def own_index(base_date, rules="[review]"):
    head = f'code = "X"\ncurrency = "EUR"\ncalendar = "XAMS"\nbase_date = {base_date}\nbase_value = 1000\n'
    return define(head + rules)


def rulebook(name, base_date, overrides=""):
    return define(f'rulebook = "{name}"\nbase_date = {base_date}\n{overrides}')


def company(name, shares, velocity=1, free_float=1, **fields):
    """Its velocity is exact if it was listed long ago. A new listing's is many times the figure."""
    volume = D(velocity) * shares * max(D(free_float), D("0.25")) / 4
    listed_on = fields.get("listed_on")
    busy = BUSY_DAYS
    if listed_on and listed_on > BUSY_DAYS[0]:
        busy = [xams().shift(listed_on, nth) for nth in range(20, 24)]
    return [
        instrument(name, **fields),
        Shares(LONG_AGO, name, D(shares), D(free_float)),
        *(Price(day, name, D(10), volume) for day in busy),
    ]


def c(*ranks):
    return [f"C{rank:02}" for rank in ranks]


def span(first, last):
    return c(*range(first, last + 1))


def size(rank):
    return (200 - rank) * 1000


def places(count, **changes):
    """C01 is the largest. `changes` gives some companies other terms."""
    return [
        company(name, **{"shares": size(rank), **changes.get(name, {})})
        for rank, name in enumerate(span(1, count), 1)
    ]


def holds(index, day, names):
    return by_shares(day, index, **{name: size(int(name[1:])) for name in names})


def members(day, index, names):
    return Members(day, index, tuple(sorted(names)))


def reference(name, attribute, value="true", day=LONG_AGO):
    return Reference(day, name, attribute, value)


def judgement(day, kind, name, index="", **fields):
    return Judgement(day, JudgementType(kind), name, "for the test", index, **fields)


def run(*facts, through, codes=None):
    """Closes of 10 fill every day from the base date that the facts leave without one."""
    facts = list(flat(facts))
    definitions = [fact for fact in facts if fact.kind == "definition"]
    given = {fact.identity for fact in facts if fact.kind == "prices"}
    listings = [(fact.instrument, fact.listed_on or LONG_AGO) for fact in facts if fact.kind == "instruments"]
    closes = [
        Price(day, name, D(10))
        for day in days(min(d.base_date for d in definitions), through)
        for name, listed_on in listings
        if day >= listed_on and (day, name) not in given
    ]
    return Run(facts, closes, through=through, codes=codes or [d.code for d in definitions])


def family(base_date, **held):
    """The AEX family, started from the given members."""
    return [
        [rulebook(FAMILY[code], base_date), holds(code, base_date, names)] for code, names in held.items()
    ]


def review(ran, code=None):
    outcomes = ran.of(ReviewOutcome, code)
    return summarise(outcome for outcome in outcomes if outcome.effective == outcomes[-1].effective)


def selected(ran, code=None):
    return sorted(candidate.instrument for candidate in review(ran, code).candidates if candidate.selected)


def candidate(ran, name, code=None):
    return next(found for found in review(ran, code).candidates if found.instrument == name)


def announced(ran, name, code=None):
    return next(holding for holding in review(ran, code).holdings if holding.instrument == name)
