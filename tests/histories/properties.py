"""What must hold for every history. Each takes a seeded source of chance and a folder to work in."""

from functools import partial
from itertools import combinations, repeat

from indexledger.domain.actions.treatments import LEAVING
from indexledger.domain.facts.kinds import Action, Price
from indexledger.domain.index.events import Phase, Step
from indexledger.ledger.corrections.workflow import propose_edition
from indexledger.ledger.evidence.checkpoints import make_checkpoint
from indexledger.ledger.evidence.late_start import LateStartView
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.packs.checking import check_pack
from indexledger.ledger.packs.exporting import export_pack
from tests.desk import OPS, Desk
from tests.domain.review.market import xams
from tests.histories import rewriting
from tests.histories.family import AMSTERDAM, BASE, CODES, DAYS, DEFINITIONS, LAST, REVIEWS, TIERS
from tests.histories.history import Record, advance, difference, recorded, right_facts, start
from tests.histories.market import SimulatedMarket
from tests.histories.mistakes import KINDS, as_first_recorded, some_mistakes, some_review_result
from tests.releases import release_1
from tests.scenario import D, action
from tests.spreadsheets import assert_agreement, recalculated


def same(one, other, **options):
    found = difference(one, other, **options)
    assert found is None, found


def check_members(record, facts=(), since=BASE):
    """Nobody is in two indices of the family, and nobody is held after its end."""
    endings = [fact for fact in facts if isinstance(fact, Action) and fact.type in LEAVING]
    for day in DAYS:
        for one, other in combinations(TIERS, 2):
            both = record.holdings[one][day].keys() & record.holdings[other][day].keys()
            assert not both, f"{both} in {one} and {other} on {day}"
        for code in CODES if day >= since else ():
            dead = {end.instrument for end in endings if end.ex_date <= day} & record.holdings[code][
                day
            ].keys()
            assert not dead, f"{dead} in {code} on {day}"


def check_evidence(rng, folder, desk):
    verify(desk.ledger)
    with (folder / "pack.zip").open("wb") as pack:
        code = rng.choice(CODES)
        first = rng.choice(DAYS[: DAYS.index(desk.state(code).closed) + 1])
        export_pack(desk.ledger, code, first, LAST, folder / "key.pem", pack)
    return check_pack(folder / "pack.zip")


def check_late_starts(rng, folder, desk):
    """From a few outcomes, or from a checkpoint, as from the base date."""
    with desk.ledger.read() as view:
        late = LateStartView(view.connection, view.position)
        for code in CODES:
            for day in sorted(rng.sample(DAYS, 8)):
                step = Step(day, rng.choice(list(Phase)))
                assert late.state_at(code, step) == view.state_at(code, step), (code, step)
    verify(desk.ledger, since=make_checkpoint(desk.ledger, folder / "key.pem", rng.choice(desk.commits)))


def a_market_that_moves_as_one_takes_every_index_with_it(rng, folder):
    market = SimulatedMarket(rng, as_one=True)
    record = recorded(market.facts)
    check_members(record, market.facts)
    for code in CODES:
        scale = DEFINITIONS[code].base_value / market.growth[BASE]
        same(
            record.levels[code],
            {day: scale * market.growth[day] for day in DAYS},
            tolerance=D("1e-9"),
            path=(code,),
        )
    for day in DAYS:
        assert record.holdings["AEXAT"][day].keys() == {n for c in TIERS for n in record.holdings[c][day]}, (
            day
        )


def how_a_history_is_written_down_moves_no_level(rng, folder):
    facts = right_facts(rng)
    record = recorded(facts)
    check_members(record, facts)
    same(recorded(rewriting.renamed(facts)).levels, record.levels, path=("renamed",))
    pence = recorded(rewriting.in_pence(facts, rng.random() < 0.5))
    same(pence.measures, record.measures, tolerance=D("1e-6"), path=("pence",))
    same(pence.levels, record.levels, path=("pence",))
    rewritten = facts
    for _ in range(12):
        busy = {(f.day, name) for f in rewritten if isinstance(f, Action) for name in f.instruments}
        closes = [f for f in facts if isinstance(f, Price) and f.day > BASE and f.identity not in busy]
        day, name = rng.choice(closes).identity
        rewritten = rewriting.with_split(
            rewritten, action(day, name, "split", new=rng.choice([2, 10]), held=1)
        )
    # Target weights are bought in whole shares, and measures are rounded.
    split = recorded(rewritten)
    same(split.measures, record.measures, tolerance=D("1e-6"), path=("split",))
    same(split.levels, record.levels, tolerance=D("1e-6"), path=("split",))


def the_order_of_imports_moves_no_level(rng, folder):
    facts = right_facts(rng)
    # A review needs the members of its effective date beforehand.
    early = [fact for fact in facts if fact.day <= BASE or fact.kind == "members"]
    waiting = [fact for fact in facts if fact.day > BASE and fact.kind != "members"]
    rng.shuffle(waiting)
    with Desk() as desk:
        start(desk, early, rng.sample(CODES, len(CODES)))
        for day in [*sorted(rng.sample(DAYS[1:-1], 8)), LAST]:
            due = [fact for fact in waiting if fact.kind != "judgements" and fact.day <= day]
            waiting = [fact for fact in waiting if fact.day > day]
            for part in range(3):
                desk.record(due[part::3])
            advance(desk, facts, day)
        same(Record(desk).levels, recorded(facts).levels)


def an_index_alone_is_as_it_is_among_its_relatives(rng, folder):
    facts = right_facts(rng, by_hand=False)
    together = recorded(facts)
    for code in AMSTERDAM:
        same(recorded(facts, [code]).holdings[code], together.holdings[code], path=(code,))


def corrected(facts, mistakes, outcomes, check=lambda desk: None):
    """A ledger that made the mistakes, and corrected each when it was noticed."""
    first_recorded = as_first_recorded(facts, mistakes)
    with Desk() as desk:
        start(desk, first_recorded)
        desk.commits = [desk.position]
        for (wrong, right, noticed), outcome in zip(mistakes, outcomes, strict=False):
            advance(desk, first_recorded, noticed)
            desk.commits.append(desk.position)
            moved = wrong and (not right or wrong.identity != right.identity)
            desk.correct([right] if right else [], withdraw=[wrong] if moved else [], outcome=outcome)
            check(desk)
        advance(desk, first_recorded, LAST)
        check(desk)
        return Record(desk)


def restating_gives_what_the_right_facts_give(rng, folder):
    facts, of_actions = right_facts(rng), rng.random() < 0.5
    mistakes = some_mistakes(rng, facts, 3, ["actions"] if of_actions else KINDS)
    fresh = recorded(facts)
    restated = corrected(facts, mistakes, repeat("restate"), partial(check_evidence, rng, folder))
    check_members(restated, facts)
    announced = sorted(fresh.announced.items())
    differing = [key for key, figures in announced if difference(figures, restated.announced[key])]
    if not differing:
        same(restated.holdings, fresh.holdings)
        same(restated.levels, fresh.levels)
        return "equal"
    day, code, what = differing[0]
    behind = [
        mistake for mistake in mistakes if mistake.first_read <= day <= max(m.noticed for m in mistakes)
    ]
    assert behind, f"the {what} of {code} on {day} came after every correction that it rests on, yet differs"
    same(restated.between(BASE, day).levels, fresh.between(BASE, day).levels)
    if of_actions:
        # The others' capping factors stand, and so do their shares where those come from target weights.
        selections = [day for day, code, what in differing if what == "selection" and code in AMSTERDAM]
        until = min(selections, default=LAST)
        for code in AMSTERDAM:
            same(*(record.between(BASE, until).uncapped(code) for record in (restated, fresh)), path=(code,))
    return "equal up to an announcement"


def carrying_forward_gives_the_holdings_of_restating(rng, folder):
    facts = right_facts(rng)
    mistakes = some_mistakes(rng, facts, 3)
    outcomes = rng.choices(["forward", "forward", "restate"], k=len(mistakes))
    carried = corrected(facts, mistakes, outcomes, partial(check_evidence, rng, folder))
    restated, since = corrected(facts, mistakes, repeat("restate")), xams().after(mistakes[-1].noticed)
    check_members(carried, facts, since)
    same(carried.between(since, LAST).holdings, restated.between(since, LAST).holdings)


def any_mix_of_outcomes_verifies(rng, folder):
    facts = right_facts(rng)
    mistakes = some_mistakes(rng, facts, 4)
    outcomes = rng.choices(["restate", "forward", "record"], k=len(mistakes))
    packs = []

    def check(desk):
        packs.append(check_evidence(rng, folder, desk))
        check_late_starts(rng, folder, desk)

    check_members(corrected(facts, mistakes, outcomes, check))
    assert_agreement(*recalculated(packs[-1].workbook()))


def a_review_corrected_late_ends_as_one_corrected_in_time(rng, folder):
    facts = right_facts(rng, by_hand=False)
    effective, outcome = rng.choice(REVIEWS), rng.choice(["restate", "forward"])
    in_time = xams().shift(effective, -2)
    result = some_review_result(rng, facts, recorded(facts), effective)
    late = min(xams().shift(in_time, rng.randint(1, 12)), DAYS[-2])  # Before the next one is announced.

    def corrected_on(day, outcome):
        with Desk() as desk:
            start(desk, facts)
            advance(desk, facts, day)
            desk.correct(result, outcome=outcome)
            advance(desk, facts, LAST)
            check_evidence(rng, folder, desk)
            return Record(desk)

    early, later = corrected_on(in_time, "restate"), corrected_on(late, outcome)
    check_members(early, facts)
    check_members(later, facts)
    since = BASE if outcome == "restate" else xams().after(late)
    same(later.between(since, LAST).holdings, early.between(since, LAST).holdings)


def a_ledger_of_the_first_edition_can_be_corrected(rng, folder):
    facts = right_facts(rng, by_hand=False)
    mistakes = some_mistakes(rng, facts, 3)
    first_recorded, upgraded = as_first_recorded(facts, mistakes), rng.choice(DAYS[5:])
    with release_1(), Desk(str(folder / "ledger.db")) as desk:
        start(desk, first_recorded)
        advance(desk, first_recorded, upgraded)
    with Desk(str(folder / "ledger.db")) as desk:
        for wrong, right, noticed in mistakes:
            advance(desk, first_recorded, noticed)
            moved = wrong and (not right or wrong.identity != right.identity)
            outcome = rng.choice(["restate", "forward"])
            desk.correct([right] if right else [], withdraw=[wrong] if moved else [], outcome=outcome)
        advance(desk, first_recorded, LAST)
        check_evidence(rng, folder, desk)
        if verify(desk.ledger).outdated:
            desk.approve(propose_edition(desk.ledger, OPS, "today's rules"), "restate")
            check_evidence(rng, folder, desk)


PROPERTIES = [
    a_market_that_moves_as_one_takes_every_index_with_it,
    how_a_history_is_written_down_moves_no_level,
    the_order_of_imports_moves_no_level,
    an_index_alone_is_as_it_is_among_its_relatives,
    restating_gives_what_the_right_facts_give,
    carrying_forward_gives_the_holdings_of_restating,
    any_mix_of_outcomes_verifies,
    a_review_corrected_late_ends_as_one_corrected_in_time,
    a_ledger_of_the_first_edition_can_be_corrected,
]
