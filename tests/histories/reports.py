"""What must hold for the reports on every history. Each takes a seeded source of chance and a folder."""

from dataclasses import replace
from fractions import Fraction as F

from indexledger.api.local import LocalChannel
from indexledger.client import Client
from indexledger.domain.facts.definition import Amendment
from tests.desk import Desk
from tests.domain.review.market import xams
from tests.histories.family import BASE, CODES, DAYS, FIRST, LAST, REVIEWS
from tests.histories.history import advance, right_facts, start
from tests.histories.market import LONDON
from tests.histories.mistakes import some_mistakes
from tests.histories.properties import corrected
from tests.scenario import D, by_weight, definition, rate, variant

ROUNDING = F("1e-22")
REBASED_TO = {"OWN": 100, "OWNN": 50, "OWNH": 7, "OWNP": 2000}
VARIANTS = (
    variant("OWNG", "gross_return", "OWN"),
    variant("OWNN", "net_return", "OWN"),
    variant("OWND", "decrement", "OWNN", rate=0.05),
    variant("OWNP", "decrement_points", "OWNG", points=50),
    variant("OWNV", "volatility_target", "OWND", target=0.05, rate_series="EURIBOR3M"),
    variant("OWNH", "currency_hedged", "OWNN", hedge="GBP"),
)


def reader(desk, folder):
    return Client.over(LocalChannel(desk.ledger, "fund1", "reader", signing_key=folder / "key.pem"))


def _own_indices(rng, rebased):
    """One with every kind of series, some of them rebased, and one that follows it from London."""
    amendments = [Amendment(rebased[code], code, rebase_to=D(to)) for code, to in REBASED_TO.items()]
    own = replace(
        definition("OWN", VARIANTS, BASE), amendments=tuple(sorted(amendments, key=lambda a: a.start))
    )
    names = [LONDON, "B1", *rng.sample([f"A{number:02}" for number in range(1, 21)], 14)]
    follower = definition("FOLLOWER", (), BASE, "GBP", "XLON")
    return [
        own,
        by_weight(BASE, "OWN", **dict.fromkeys(names, "0.0625")),
        replace(follower, underlying="OWNN", underlying_index="OWN"),
        rate(FIRST, "FWD1M:GBP", "0.81"),
    ]


def _parts(found):
    return {row.instrument: F(row.contribution) for row in found.contributions}


def _check_series(rng, client, levels, series, rebased_on):
    first, middle, last = sorted(rng.sample(sorted(levels), 3))
    first, last = rng.choice([(first, last), (min(levels), max(levels))])
    growth = F(levels[last]) / F(levels[first])
    if rebased_on and first < rebased_on <= last:
        growth *= F(levels[xams().before(rebased_on)]) / REBASED_TO[series]
    whole = client.attribution(series, first, last)
    assert sum(_parts(whole).values()) == F(whole.total.contribution)
    assert abs(F(whole.total.contribution) - (growth - 1)) < ROUNDING, series
    # A company's parts in two periods compound to its part in both.
    early, late = client.attribution(series, first, middle), client.attribution(series, middle, last)
    for name, part in _parts(whole).items():
        chained = _parts(early).get(name, 0) + (1 + F(early.total.contribution)) * _parts(late).get(name, 0)
        assert abs(part - chained) < ROUNDING, (series, name)
    assert {row.instrument for row in whole.contributions if F(row.currency)} <= {LONDON, "(hedge)", "OWNN"}


def _check_plain_day(client, code, day):
    """With the same holdings on both days, a company's part is its weight times its return."""
    before, after = (client.composition(code, at) for at in (xams().before(day), day))
    if (
        before.event == after.event
        and before.divisor == after.divisor
        and not client.opening(code, before.date).adjustments
    ):
        found = _parts(client.attribution(code, before.date, day))
        for was, now in zip(before.constituents, after.constituents, strict=True):
            expected = (F(now.value) - F(was.value)) / F(before.market_value)
            assert abs(found[was.instrument] - expected) < ROUNDING, (code, day, was.instrument)


def the_parts_of_a_return_add_up_to_it_whatever_was_corrected(rng, folder):
    facts, rebased = right_facts(rng), {code: rng.choice(DAYS[1:]) for code in REBASED_TO}
    mistakes = some_mistakes(rng, facts, 3)

    def check(desk):
        if desk.state("OWN").closed == LAST:
            client = reader(desk, folder)
            for series in (
                "OWN",
                *(v.code for v in VARIANTS),
                "FOLLOWER",
                "AEXTN",
                "BNEWE",
                rng.choice(CODES),
            ):
                _check_series(rng, client, desk.exact(series), series, rebased.get(series))
            for day in rng.sample(DAYS[1:], 6):
                _check_plain_day(client, rng.choice([*CODES, "OWN"]), day)

    outcomes = rng.sample(["restate", "forward", "record"], 3) * 2
    corrected([*facts, *_own_indices(rng, rebased)], mistakes, outcomes, check)


def _figures(rows):
    return {row.instrument: (row.shares, row.free_float, row.capping, row.price, row.weight) for row in rows}


def a_pro_forma_file_is_as_it_was_on_its_day_and_is_what_the_index_opens_with(rng, folder):
    facts, effective = right_facts(rng), rng.choice(REVIEWS)
    with Desk() as desk:
        start(desk, facts)
        client, at_the_time = reader(desk, folder), []
        for day in (xams().shift(effective, -before) for before in (6, 5, 3, 2, 1, 0)):
            advance(desk, facts, day)
            at_the_time += [client.pro_forma(code) for code in CODES]
        advance(desk, facts, LAST)
        for then in at_the_time:
            now = client.pro_forma(then.index, then.date)
            assert (now.stage, list(now.lines)) == (then.stage, list(then.lines)), (then.index, then.date)
        compared = 0
        for code in CODES:
            for day in REVIEWS:
                coming, opening = client.pro_forma(code, day), client.opening(code, day)
                assert abs(sum(F(line.trade.weight) for line in coming.lines)) < ROUNDING
                if not opening.adjustments and {change.cause for change in opening.divisor_changes} == {
                    "review"
                }:
                    kept = (line.coming for line in coming.lines if line.change != "leave")
                    assert _figures(kept) == _figures(opening.constituents), (code, day)
                    compared += 1
        assert compared


PROPERTIES = [
    the_parts_of_a_return_add_up_to_it_whatever_was_corrected,
    a_pro_forma_file_is_as_it_was_on_its_day_and_is_what_the_index_opens_with,
]
