"""What restate, forward and record do. Every history here must also pass verification."""

from datetime import date

import pytest

from indexledger.api.local import LocalChannel
from indexledger.client import Client
from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import Members, Tax
from indexledger.domain.rulebook.rules import Follows
from indexledger.feeds.definitions.definitions import read_definition
from indexledger.ledger.calculation import steps
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.corrections import workflow
from indexledger.ledger.evidence.verification import verify
from tests.desk import OPS
from tests.scenario import (
    FRI,
    MON,
    NEXT_MON,
    THU,
    TUE,
    WED,
    D,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    rate,
    variant,
    worked_example,
)

GROSS, NET = variant("G", "gross_return"), variant("N", "net_return")
LENIENT = worked_example(checks={"action": "flag"})
SPLIT = action(TUE, "A", "split", new=2, held=1)


@pytest.fixture
def desk(any_desk):
    yield any_desk
    verify(any_desk.ledger)


def a_closes(**by_day):
    days = {"tue": TUE, "wed": WED, "thu": THU, "fri": FRI, "mon": NEXT_MON}
    return [prices(days[day], A=close, B=100, C=100) for day, close in by_day.items()]


def test_a_wrong_close_on_a_plain_day_heals_by_itself(desk):
    desk.run(worked_example(), a_closes(tue=97, wed=100, thu=100), through=THU)
    report = desk.correct(prices(TUE, A=100)).report
    assert [(level.day, level.old, level.new) for level in report.levels] == [("2024-01-09", "990", "1000")]
    assert not report.divisors and desk.levels() == ["1000.00"] * 4


def test_a_healed_chains_last_digits_are_not_reported_as_a_restatement(desk):
    dividend = action(TUE, "A", "dividend", amount=3)
    desk.run(worked_example(GROSS), dividend, a_closes(tue=98, wed=71, thu=103, fri=107), through=FRI)
    before, was = desk.position, desk.exact("G")
    report = desk.correct(prices(WED, A=82)).report
    assert desk.exact("G")[FRI] != was[FRI]  # Or this would test nothing.
    assert [(level.series, level.day) for level in report.levels] == [("X", str(WED)), ("G", str(WED))]
    client = Client.over(LocalChannel(desk.ledger))
    assert [level.date for level in client.levels("G") if level.restated or level.correction] == [str(WED)]
    assert {change.date for change in client.changes(before) if change.kind == "level"} == {str(WED)}


def test_a_wrong_close_on_the_eve_of_a_divisor_change_lasts(desk):
    desk.run(worked_example(), a_closes(tue=70, wed=1, thu=1), action(WED, "A", "removal"), through=THU)
    before = desk.position
    report = desk.correct(prices(TUE, A=100)).report
    assert (report.series[0].days, report.divisors[0].new) == (3, "200")
    assert (desk.levels()[1:], desk.levels(known_at=before)[1:]) == (["1000.00"] * 3, ["900.00"] * 3)
    assert desk.divisors() == [(MON, 300, "base"), (WED, 200, "removal")]
    assert round(desk.divisors(known_at=before)[1][1], 4) == D("222.2222")


def test_a_wrong_close_on_an_ex_date_lasts_in_the_return_series(desk):
    desk.run(
        worked_example(GROSS), a_closes(tue=40, wed=70), action(TUE, "A", "dividend", amount=30), through=WED
    )
    assert desk.levels("G") == ["1000.00", "900.00", "1012.50"]
    report = desk.correct(prices(TUE, A=70)).report
    assert {series.series: series.days for series in report.series} == {"X": 1, "G": 2}
    assert desk.levels("G") == ["1000.00"] * 3


def test_a_wrong_close_inside_a_volatility_window_lasts(desk):
    days = [day for day in find_calendar("XAMS", 2024).days if day > MON][:64]
    closes = [prices(day, A={days[50]: 40, days[-2]: 130, days[-1]: 130}.get(day, 100)) for day in days]
    target = variant("V", "volatility_target", target=0.1, rate_series="EURIBOR3M")
    desk.run(worked_example(target), closes, rate(MON, "EURIBOR3M", 0), through=days[-1])
    assert desk.levels("V")[-1] < "1020.00"
    desk.correct(prices(days[50], A=100))
    assert desk.levels("V")[-1] == "1100.00"


def missed_split(desk, *variants):
    return desk.run(worked_example(*variants), a_closes(tue=50, wed=50), through=WED)


def test_restate_continues_from_the_replay(desk):
    missed_split(desk).correct(SPLIT)
    desk.run(a_closes(thu=65), through=THU)
    assert desk.levels() == ["1000.00", "1000.00", "1000.00", "1100.00"]


def test_forward_takes_the_right_holdings_and_continues_from_the_published_close(desk):
    missed_split(desk).correct(SPLIT, outcome="forward")
    desk.run(a_closes(thu=65), through=THU)
    assert desk.levels() == ["1000.00", "833.33", "833.33", "916.67"]
    assert [(day, round(divisor, 20), cause) for day, divisor, cause in desk.divisors()][1:] == [
        (THU, 360, "correction")
    ]


def test_the_forward_divisor_is_set_before_that_evenings_adjustments(desk):
    missed_split(desk).record(action(THU, "A", "special_dividend", amount=15))
    desk.correct(SPLIT, outcome="forward")
    desk.run(a_closes(thu=35), through=THU)
    assert [round(divisor, 20) for _, divisor, _ in desk.divisors()] == [300, 360, 324]
    assert desk.levels()[-1] == "833.33"


def test_record_changes_nothing(desk):
    missed_split(desk).correct(SPLIT, outcome="record")
    desk.run(a_closes(thu=65), through=THU)
    assert desk.levels() == ["1000.00", "833.33", "833.33", "883.33"]


def test_forward_does_not_make_good_a_missed_dividend(desk):
    desk.run(worked_example(GROSS), a_closes(tue=97), through=TUE)
    desk.correct(action(TUE, "A", "dividend", amount=3), outcome="forward")
    desk.run(a_closes(wed=97), through=WED)
    assert desk.levels("G") == ["1000.00", "990.00", "990.00"]


def test_an_index_created_afterwards_takes_the_right_value(desk):
    missed_split(desk).correct(SPLIT, outcome="record")
    desk.run(definition("Y"), by_shares(MON, "Y", A=1), through=WED)
    assert desk.levels("Y") == ["1000.00"] * 3


def test_a_later_restate_does_not_pull_an_earlier_record_into_history(desk):
    desk.run(worked_example(), a_closes(tue=100, wed=97, thu=100), through=THU)
    desk.correct(prices(WED, A=100), outcome="record")
    desk.correct(prices(TUE, B=103))
    assert desk.levels() == ["1000.00", "1010.00", "990.00", "1000.00"]


def test_a_later_restate_works_out_the_forward_divisor_again_from_the_restated_close(desk):
    missed_split(desk).correct(SPLIT, outcome="forward")
    desk.run(a_closes(thu=50), through=THU)
    desk.correct(prices(TUE, C=130), prices(WED, B=150))
    # Wednesday becomes 300,000 / 300 on the unsplit shares, and is worth 350,000 on the right ones.
    assert desk.levels() == ["1000.00", "933.33", "1000.00", "857.14"]
    assert desk.divisors() == [(MON, 300, "base"), (THU, 350, "correction")]


def test_a_restate_that_starts_inside_the_span_of_two_forwards_keeps_both(desk):
    missed_split(desk).correct(SPLIT, outcome="forward")
    desk.run(prices(THU, A=50, B=100), prices(FRI, A=50, B=100), through=FRI)
    desk.correct(action(WED, "B", "split", new=4, held=1), outcome="forward")
    desk.run(prices(NEXT_MON, A=50), through=NEXT_MON)
    desk.correct(prices(FRI, B=160))
    assert [holding.shares for holding in desk.state().holdings] == [2000, 4000, 1000]
    assert desk.levels()[3:] == ["833.33", "1000.00", "1000.00"]


def test_a_correction_can_be_corrected_even_back_to_the_first_value(desk):
    desk.run(worked_example(), a_closes(tue=97), through=TUE)
    positions = [desk.position]
    for close in (103, 106, 97):
        desk.correct(prices(TUE, A=close))
        positions.append(desk.position)
    assert [desk.levels(known_at=at)[-1] for at in positions] == ["990.00", "1010.00", "1020.00", "990.00"]


def test_a_value_that_was_only_recorded_can_be_restated_later(desk):
    missed_split(desk).correct(SPLIT, outcome="forward")
    desk.correct(SPLIT)
    assert desk.levels() == ["1000.00"] * 3 and desk.divisors() == [(MON, 300, "base")]


@pytest.mark.parametrize(
    ("outcome", "levels", "shares"),
    [
        ("restate", ["1000.00", "1000.00"], 2000),
        ("forward", ["833.33", "833.33"], 2000),
        ("record", ["833.33", "833.33"], 1000),
    ],
)
def test_a_correction_while_the_day_is_live(desk, outcome, levels, shares):
    missed_split(desk).record(action(THU, "A", "special_dividend", amount=10))
    with desk.ledger.write(OPS) as commit:
        steps.open_day(commit, "X")
    desk.correct(SPLIT, outcome=outcome)
    assert (desk.state().opened, desk.state().holdings[0].shares) == (THU, shares)
    desk.run(a_closes(thu=40), through=THU)
    assert desk.levels()[-2:] == levels


def test_a_dividend_missed_for_the_live_day_is_a_correction_of_age_zero(desk):
    desk.run(worked_example(GROSS), through=MON)
    with desk.ledger.write(OPS) as commit:
        steps.open_day(commit, "X")
    report = desk.correct(action(TUE, "A", "dividend", amount=3)).report
    desk.run(a_closes(tue=97), through=TUE)
    assert (report.age, report.outcome, desk.levels("G")[-1]) == (0, "restate", "1000.00")


@pytest.mark.parametrize("ex_date", [WED, FRI])
def test_a_backdated_fact_that_makes_a_later_one_impossible_is_refused(desk, ex_date):
    desk.run(
        worked_example(),
        prices(TUE, A=100),
        prices(WED, B=100),
        action(ex_date, "A", "dividend", amount=30),
        through=WED,
    )
    with pytest.raises(Invalid, match=f"later fact impossible.*dividend of A on {ex_date}"):
        desk.propose(prices(TUE, A=25))


def test_an_action_can_be_withdrawn(desk):
    desk.run(LENIENT, SPLIT, a_closes(tue=100), through=TUE).correct(withdraw=[SPLIT])
    assert desk.levels() == ["1000.00", "1000.00"]


@pytest.mark.parametrize("action_id", ["", "S1"])
def test_an_action_can_be_moved_to_a_day_still_to_come(desk, action_id):
    early, right = (action(day, "A", "split", action_id=action_id, new=2, held=1) for day in (TUE, WED))
    desk.run(LENIENT, early, a_closes(tue=100), through=TUE)
    [note] = desk.correct(right, withdraw=[] if action_id else [early]).report.notes
    assert note.startswith("Under record, the split") and note.endswith("counts again on 2024-01-10.")
    desk.run(a_closes(wed=50), through=WED)
    assert desk.levels() == ["1000.00"] * 3


def test_an_action_can_be_given_to_another_company(desk):
    wrong, right = (action(TUE, name, "split", action_id="S1", new=2, held=1) for name in "AD")
    desk.run(LENIENT, wrong, a_closes(tue=100), through=TUE).correct(right)
    assert desk.levels() == ["1000.00", "1000.00"]


def test_a_gap_can_be_filled_and_a_close_withdrawn(desk):
    desk.run(worked_example(), prices(WED, A=130, B=100), through=WED, allow_gaps=True)
    report = desk.correct(prices(TUE, A=103), withdraw=prices(WED, A=130)).report
    assert (report.levels[0].old_status, report.levels[0].new_status) == ("indicative", "close")
    assert desk.levels() == ["1000.00", "1010.00", "1010.00"]


def test_a_rate_and_a_tax_can_be_corrected_in_one_proposal(desk):
    facts = [
        instrument("A", "USD"),
        definition(variants=[NET]),
        by_shares(MON, A=1),
        prices(MON, A=100),
        prices(TUE, A=90),
    ]
    desk.run(
        facts,
        rate(MON, "ECB:USD", 1),
        rate(TUE, "FIX:USD", 2),
        action(TUE, "A", "dividend", amount=10),
        through=TUE,
    )
    desk.correct(rate(TUE, "FIX:USD", 1), Tax(date(2024, 1, 1), "NL", D("0.5")))
    assert (desk.levels()[-1], desk.levels("N")[-1]) == ("900.00", "950.00")


def test_a_corrected_composition_reaches_the_index_that_follows_it(desk):
    follower = [definition("F", follows=Follows(indices=("X",))), by_shares(MON, "F", A=1, B=1)]
    desk.run(worked_example(), follower, by_shares(TUE, B=1, C=1), a_closes(tue=100, wed=120), through=WED)
    report = desk.correct(by_shares(TUE, A=1, B=1)).report
    assert (desk.levels()[-1], desk.levels("F")[-1]) == ("1100.00", "1100.00")
    assert ("F", "2024-01-10", "A", "0", "1") in [
        (h.index, h.effective, h.instrument, h.old_units, h.new_units) for h in report.holdings
    ]


def test_imported_members_can_be_corrected(desk):
    members = [Members(date(2024, 1, 2), "Z", ("A", "B", "C")), Members(TUE, "Z", ("B", "C"))]
    desk.run(
        worked_example(follows=Follows(indices=("Z",))), members, a_closes(tue=100, wed=130), through=WED
    )
    assert desk.levels()[-1] == "1000.00"
    desk.correct(withdraw=members[1:])
    assert desk.levels()[-1] == "1100.00"


@pytest.mark.parametrize(
    ("outcome", "levels"), [("restate", ["999.00", "998.00"]), ("forward", ["990.00", "989.01"])]
)
def test_a_definition_can_be_corrected(desk, outcome, levels):
    desk.run(worked_example(variant("E", "decrement", rate=3.65)), a_closes(tue=100, wed=100), through=TUE)
    desk.correct(definition(variants=[variant("E", "decrement", rate=0.365)]), outcome=outcome)
    desk.calculate(WED)
    assert desk.levels("E")[1:] == levels


def corrected_definition(desk, *days):
    """Its composition file has the three companies at the base, and A alone after each of the days."""
    rows = "".join([*(f"{MON},{name},1000\n" for name in "ABC"), *(f"{day},A,1000\n" for day in days)])
    keys = (
        f'code="X"\ncurrency="EUR"\ncalendar="XAMS"\nbase_date={MON}\nbase_value="1000"\ncomposition="c.csv"'
    )
    given = read_definition(
        "x.toml", keys.encode(), {"c.csv": f"after_close,instrument,shares\n{rows}".encode()}
    )
    proposal = workflow.propose(desk.ledger, OPS, given, "the date was wrong")
    desk.approve(proposal, "restate")
    return " ".join(proposal.report.notes)


def test_a_date_that_a_corrected_composition_file_moves_no_longer_applies(desk):
    desk.run(worked_example(), by_shares(TUE, A=1000), a_closes(tue=100, wed=130, thu=143), through=THU)
    assert f"after {TUE}, which is withdrawn" in corrected_definition(desk, WED)
    assert desk.levels() == ["1000.00", "1000.00", "1100.00", "1210.00"]


def test_a_composition_later_than_a_corrected_definitions_file_stays_with_a_note(desk):
    desk.run(worked_example(), by_shares(WED, B=1000), a_closes(tue=100, wed=130, thu=143), through=THU)
    assert f"after {WED}, which stays in force" in corrected_definition(desk, TUE)
    assert desk.levels() == ["1000.00", "1000.00", "1300.00", "1300.00"]


def test_another_base_date_can_only_be_restated(desk):
    desk.run(worked_example(), a_closes(tue=70, wed=97), through=WED)
    proposal = desk.propose(definition(base_date=TUE), by_shares(TUE, A=1000, B=1000, C=1000))
    with pytest.raises(Invalid, match="can only be restated"):
        desk.approve(proposal, "forward")
    desk.approve(proposal, "restate")
    assert (desk.exact(), len(desk.exact(first_published=True))) == ({TUE: 1000, WED: 1100}, 3)
