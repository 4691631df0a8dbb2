from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexledger.domain.errors import AlreadyExists, Denied, Invalid, NeedsCorrection
from indexledger.domain.facts.kinds import Action, Price
from indexledger.feeds.files import read_composition
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.imports.importing import import_filings
from indexledger.ledger.imports.indices import create_indices, update_indices
from tests.desk import OPS, SUPERVISOR, Desk, filings
from tests.scenario import (
    FRI,
    MON,
    THU,
    TUE,
    WED,
    D,
    action,
    by_shares,
    definition,
    flat,
    instrument,
    prices,
    rate,
    variant,
    worked_example,
)

GROSS = variant("G", "gross_return")


def two_days(desk, *variants):
    return desk.run(worked_example(*variants), prices(TUE, A=103, B=100, C=100), through=TUE)


def actions_of(desk):
    with desk.ledger.read() as view:
        return view.market.all(Action)


def test_a_fact_already_on_record_changes_nothing(any_desk):
    position = two_days(any_desk).position
    again = any_desk.record(worked_example(), prices(TUE, A="103.00"))
    assert (again.recorded, again.superseded, any_desk.position) == (0, 0, position)


def test_a_changed_fact_that_nothing_published_depends_on_supersedes_with_a_warning(desk):
    two_days(desk).record(prices(WED, A=100), prices(TUE, D=5))
    imported = desk.record(prices(WED, A=106), prices(TUE, D=6))
    assert imported.superseded == 2 and "close 100 becomes 106" in imported.warnings[-1]
    desk.calculate(WED)
    assert desk.levels() == ["1000.00", "1010.00", "1020.00"]


@pytest.mark.parametrize(
    ("fact", "kind"),
    [
        (prices(TUE, A=104), "prices"),
        (action(TUE, "A", "dividend", amount=1), "actions"),
        (action(TUE, "B", "split", new=2, held=1), "actions"),
        (by_shares(MON, A=1000, B=1000), "composition"),
        (instrument("A", "GBX"), "instruments"),
    ],
)
def test_a_fact_that_would_alter_something_published_refuses_the_whole_file(desk, fact, kind):
    position = two_days(desk, GROSS).position
    with pytest.raises(
        NeedsCorrection, match=rf"{kind}.csv, line 2(.|\n)*correction propose {kind} {kind}.csv"
    ):
        desk.record(fact, rate(WED, "EURIBOR3M", 1))
    assert desk.position == position
    assert desk.record(rate(WED, "EURIBOR3M", 1)).recorded == 1


def test_the_refusal_names_the_row_that_matters(desk):
    two_days(desk)
    with pytest.raises(NeedsCorrection, match="line 4: B closed at 100 on 2024-01-09"):
        desk.record(prices(TUE, D=7, A=103, B=99), prices(WED, A=1))


def test_a_price_for_a_day_closed_as_a_gap_needs_a_correction(desk):
    desk.run(worked_example(), through=TUE, allow_gaps=True)
    with pytest.raises(NeedsCorrection):
        desk.record(prices(TUE, A=100))


def test_a_backdated_fact_that_moves_no_level_still_takes_effect(desk):
    desk.run(worked_example(), prices(TUE, B=100), through=TUE)
    desk.run(action(TUE, "A", "suspension"), action(WED, "A", "removal"), prices(WED, B=100), through=WED)
    assert desk.levels() == ["1000.00", "1000.00", "666.67"]
    verify(desk.ledger)


def test_a_value_that_a_correction_superseded_is_left_out_with_a_warning(desk):
    two_days(desk).correct(prices(TUE, A=106))
    position = desk.position
    imported = desk.record(prices(TUE, A=103))
    assert "correction 1 superseded" in imported.warnings[0]
    assert (desk.position, desk.levels()[-1]) == (position, "1020.00")


def test_a_close_given_alone_keeps_the_volume_on_record(desk):
    desk.record(instrument("A"), Price(MON, "A", D(10), D(500)))
    desk.record(prices(MON, A=11))
    with desk.ledger.read() as view:
        assert view.market.get(Price, MON, "A") == Price(MON, "A", D(11), D(500))


def test_an_unknown_instrument_is_named_once_and_nothing_is_written(desk):
    desk.record(instrument("PHIA"))
    position = desk.position
    with pytest.raises(Invalid) as refusal:
        desk.record(prices(MON, PHIA=1, PHIAA=1), prices(TUE, PHIAA=1))
    assert str(refusal.value).startswith("prices.csv, line 3: unknown instrument PHIAA. Did you mean PHIA?")
    assert "\n" not in str(refusal.value) and desk.position == position


def test_an_instrument_can_be_named_by_its_isin(desk):
    desk.record(instrument("A", isin="NL0000009538"))
    desk.record(prices(MON, NL0000009538=10))
    assert desk.record(prices(MON, A=10)).unchanged == 1


def test_rows_for_closed_days_are_skipped_with_one_warning(desk):
    imported = desk.record(instrument("A"), [prices(date(2024, 1, day), A=10) for day in (1, 2, 6)])
    assert (imported.recorded, imported.skipped, len(imported.warnings)) == (2, 2, 1)


def test_two_files_that_disagree_are_both_named(desk):
    desk.record(instrument("A"))
    other = replace(filings(prices(MON, A=11))[0], name="other.csv")
    with (
        pytest.raises(Invalid, match=r"other.csv, line 2.*prices.csv, line 2"),
        desk.ledger.write(OPS) as commit,
    ):
        import_filings(commit, [*filings(prices(MON, A=10)), other])


@pytest.mark.parametrize(
    ("close", "notices", "warned"),
    [
        (120, [], 0),
        ("120.1", [], 1),
        (80, [], 0),
        (79, [], 1),
        (100, [action(WED, "A", "split", new=4, held=1)], 1),
        (25, [action(WED, "A", "split", new=4, held=1)], 0),
    ],
)
def test_an_import_warns_of_what_the_checks_can_already_see(desk, close, notices, warned):
    desk.record(worked_example(), notices, prices(TUE, B=100))
    assert len(desk.record(prices(WED, A=close)).warnings) == warned


def test_a_dividend_at_the_last_close_is_refused(desk):
    desk.record(worked_example())
    with pytest.raises(Invalid, match=r"actions.csv, line 2: the dividend of A .* last close of 100"):
        desk.record(action(WED, "A", "dividend", amount=100))


def test_an_action_with_an_id_can_move_or_be_withdrawn_before_its_ex_date(desk):
    two_days(desk).record(action(WED, "A", "split", action_id="S1", new=2, held=1))
    moved = action(FRI, "A", "split", action_id="S1", new=2, held=1)
    desk.record(moved)
    assert actions_of(desk) == [moved]
    desk.record(moved, withdraw=True)
    assert actions_of(desk) == []


def test_an_action_given_with_and_without_its_id_is_one_action(desk):
    bare = action(WED, "A", "split", new=2, held=1)
    named = replace(bare, action_id="S1")
    desk.record(worked_example(), bare)
    desk.record(named)
    assert desk.record(bare).unchanged == 1 and actions_of(desk) == [named]


def test_a_split_in_two_indices_applies_once_to_each_though_replayed_and_imported_again(any_desk):
    split = action(TUE, "A", "split", new=2, held=1)
    other = [definition("Y"), by_shares(MON, "Y", A=10)]
    any_desk.run(worked_example(), other, split, prices(TUE, A=50, B=100), through=TUE)
    any_desk.correct(prices(TUE, A=53))
    any_desk.run(split, prices(WED, A=53), through=WED)
    assert (any_desk.levels("X")[-1], any_desk.levels("Y")[-1]) == ("1020.00", "1060.00")
    assert [any_desk.state(code).holdings[0].shares for code in "XY"] == [2000, 20]


PARTS = [
    [definition(variants=[GROSS]), by_shares(MON, A=1000, B=1000, C=1000)],
    prices(MON, A=100, B=100, C=100),
    prices(TUE, A=98, B=50),
    prices(WED, C=90) + prices(THU, A=101),
    [action(TUE, "A", "dividend", amount=2)],
    [action(TUE, "B", "split", new=2, held=1), action(WED, "C", "special_dividend", amount=10)],
]


@settings(max_examples=10)
@given(st.permutations(PARTS))
def test_the_order_of_import_does_not_matter(parts):
    with Desk() as desk:
        desk.record([instrument(name) for name in "ABC"])
        for part in parts:
            desk.record(list(flat(part))[::-1])
        desk.calculate(THU)
        assert desk.levels("G") == ["1000.00", "1000.00", "1000.00", "1010.42"]  # × 291 / 288


def update(desk, *facts, by=OPS, reason=""):
    with desk.ledger.write(by) as commit:
        return update_indices(commit, filings(*facts), reason)


def test_a_series_added_to_a_running_index_is_calculated_back_to_its_base(any_desk):
    any_desk.run(worked_example(), action(TUE, "A", "dividend", amount=2), prices(TUE, A=98), through=TUE)
    update(any_desk, definition(variants=[variant("N", "net_return")]))
    any_desk.run(prices(WED, A=98), through=WED)
    assert (any_desk.levels("N"), any_desk.levels()) == (
        ["1000.00", "999.00", "999.00"],
        ["1000.00", "993.33", "993.33"],
    )
    verify(any_desk.ledger)


@pytest.mark.parametrize("changed", [definition(variants=[GROSS], base_value=500), definition()])
def test_a_definition_that_would_alter_or_drop_published_levels_needs_a_correction(desk, changed):
    two_days(desk, GROSS)
    with pytest.raises(NeedsCorrection, match="correction propose definition"):
        update(desk, changed)


def test_a_new_rule_version_needs_the_supervisor_and_a_reason(desk):
    two_days(desk)
    later = replace(definition(rights="value_only").versions[0], start=THU)
    changed = replace(definition(), versions=(*definition().versions, later))
    with pytest.raises(Denied, match="supervisor"):
        update(desk, changed, reason="simpler")
    with pytest.raises(Invalid, match="needs a reason"):
        update(desk, changed, by=SUPERVISOR)
    update(desk, changed, by=SUPERVISOR, reason="simpler")
    rights = [action(day, name, "rights", new=1, held=4, price=70) for day, name in ((WED, "B"), (THU, "C"))]
    desk.run(rights, prices(WED, A=103), prices(THU, A=103), through=THU)
    assert [holding.shares for holding in desk.state().holdings] == [1000, 1250, 1000]


def test_an_index_is_not_redefined_by_creating_it_again(desk):
    desk.record(worked_example())
    with pytest.raises(AlreadyExists, match="index update"):
        desk.record(definition(base_value=5))


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ([definition("Y", [variant("X", "gross_return", "Y")]), by_shares(MON, "Y", A=1)], "code X is taken"),
        ([definition("Y", calendar="NOPE"), by_shares(MON, "Y", A=1)], "NOPE is not a known calendar"),
        ([definition("Y"), by_shares(TUE, "Y", A=1)], "no composition after the close of its base date"),
        ([by_shares(TUE, "Y", A=1)], "no index Y"),
        (
            [
                definition(
                    "Y", [variant("V", "volatility_target", "Y", target=0.1, base_date=date(2024, 4, 3))]
                ),
                by_shares(MON, "Y", A=1),
            ],
            "first possible day is 2024-04-04",
        ),
    ],
)
def test_a_definition_that_does_not_fit_the_ledger_is_refused(desk, facts, message):
    desk.record(worked_example())
    with pytest.raises(Invalid, match=message):
        desk.record(facts)


@pytest.mark.parametrize(
    ("third", "message"),
    [
        ("D", "line 4: D has no price on the base date of X, 2024-01-08"),
        ("Z", "line 4: unknown instrument Z"),
    ],
)
def test_a_constituent_that_cannot_start_is_named_by_its_line_and_nothing_is_written(desk, third, message):
    desk.record([instrument(name) for name in "ABD"], prices(MON, A=1, B=1))
    rows = "after_close,instrument,shares\n" + "".join(f"2024-01-08,{name},1\n" for name in ("A", "B", third))
    position = desk.position
    with pytest.raises(Invalid, match=f"members.csv, {message}"), desk.ledger.write(OPS) as commit:
        create_indices(commit, [*filings(definition()), read_composition("members.csv", rows.encode(), "X")])
    assert desk.position == position


@pytest.mark.parametrize("volumes", [(None, 500), (500, None), (500, 500)])
def test_two_files_may_give_one_close_if_only_one_has_its_volume(desk, volumes):
    desk.record(instrument("A"))
    given = [filings(Price(MON, "A", D(10), volume and D(volume)))[0] for volume in volumes]
    with desk.ledger.write(OPS) as commit:
        assert import_filings(commit, given).recorded == 1
        assert commit.view.market.get(Price, MON, "A").volume == 500


def test_two_files_that_differ_only_in_a_volume_are_told_so(desk):
    desk.record(instrument("A"))
    given = [filings(Price(MON, "A", D(10), D(volume)))[0] for volume in (500, 600)]
    with pytest.raises(Invalid, match="volume 500 becomes 600"), desk.ledger.write(OPS) as commit:
        import_filings(commit, given)
