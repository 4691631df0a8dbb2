import io
from datetime import UTC, datetime, timedelta

import pytest

from indexledger.client import CorruptError, InvalidError, NotFoundError, NotYetKnownError
from indexledger.client.errors import translated
from indexledger.ledger.log import leaf_hash, verify_consistency, verify_inclusion
from indexledger.ledger.packs.checking import check_pack
from indexledger.ledger.queries import summaries
from indexledger.v1.events_pb2 import Event
from indexledger.v1.indices_pb2 import ListLevelsRequest
from tests.office import Office, closes, csv, three_days
from tests.scenario import (
    FRI,
    MON,
    NEXT_MON,
    THU,
    TUE,
    WED,
    action,
    definition,
    prices,
    variant,
    worked_example,
)


def test_pages_keep_the_position_of_the_first(running):
    request = ListLevelsRequest(series="X", page_size=2)
    first = running.ops.stub.ListLevels(request)
    running.correct(f"{THU},A,130")
    request.page_token = first.next_page_token
    second = running.ops.stub.ListLevels(request)
    assert [level.level for level in (*first.levels, *second.levels)] == [
        "1000.00",
        "1010.00",
        "1020.00",
        "1030.00",
    ]
    assert (second.position, second.next_page_token) == (first.position, "")
    request.series = "XG"
    with pytest.raises(InvalidError, match="page token"), translated():
        running.ops.stub.ListLevels(request)


def test_a_restated_level_shows_every_version_and_the_correction_behind_it(running):
    running.correct(f"{WED},A,130", reason="first fix")
    running.correct(f"{WED},A,115", reason="second fix")
    level = running.ops.levels("X", WED, WED)[0]
    assert (level.level, level.first_level, level.correction) == ("1050.00", "1020.00", 2)
    assert [level.restated for level in running.ops.levels("X")] == [False, False, True, False]
    assert [(v.level.level, v.account, v.reason, v.stands) for v in running.ops.level_versions("X", WED)] == [
        ("1020.00", "ops1", "", False),
        ("1100.00", "design1", "first fix", False),
        ("1050.00", "design1", "second fix", True),
    ]
    assert [(mark.date, mark.correction) for mark in running.ops.marks("X")] == [(str(WED), 1), (str(WED), 2)]


def test_a_read_can_be_as_known_at_a_time_but_not_one_to_come(running):
    before = datetime.now(UTC)
    running.correct(f"{THU},A,130")
    assert running.ops.levels("X", known_at=before)[-1].level == "1030.00"
    assert running.ops.corrections(known_at=before.isoformat()) == []
    for moment in (before + timedelta(days=1), running.position + 1):
        with pytest.raises(NotYetKnownError):
            running.ops.status(known_at=moment)


def test_the_overview_gives_each_series_its_last_close_and_change(running):
    assert [(s.series, s.kind, s.close.level, s.change, s.change_percent) for s in running.ops.indices()] == [
        ("X", "price", "1030.00", "10.00", "0.98"),
        ("XG", "gross_return", "1030.00", "10.00", "0.98"),
    ]
    running.ops.propose("prices", closes(f"{TUE},A,130"), "typo")
    status = running.ops.status()
    assert (status.position, status.open_proposals, status.indices[0].closed) == (
        running.position,
        1,
        str(THU),
    )


def test_a_composition_is_that_of_the_day_at_its_close(office):
    office.desk.run(
        worked_example(),
        action(TUE, "A", "split", new=2, held=1),
        prices(TUE, A=55, B=50, C=40),
        through=TUE,
    )
    assert [(row.shares, row.price, row.weight) for row in office.ops.composition("X", TUE).constituents] == [
        ("2000", "55", "0.55"),
        ("1000", "50", "0.25"),
        ("1000", "40", "0.2"),
    ]
    assert office.ops.composition("X", MON).constituents[0].shares == "1000"


@pytest.mark.parametrize(
    ("day", "why"),
    [
        ("2024-01-13", f"not a trading day of X. The one before it is {FRI}"),
        ("2024-01-16", f"through {NEXT_MON}"),
        ("2024-01-05", "base date"),
    ],
)
def test_a_day_without_a_close_says_why(running, day, why):
    running.desk.run(prices(FRI, A=99), prices(NEXT_MON, A=99), through=NEXT_MON)
    for read in (running.ops.composition, running.ops.explain, running.ops.intraday_levels):
        with pytest.raises(NotFoundError, match=why):
            read("X", day)


def test_the_opening_that_is_foreseen_is_the_one_that_is_then_recorded(office):
    office.desk.run(
        worked_example(),
        action(TUE, "A", "special_dividend", amount=10),
        action(TUE, "D", "dividend", amount=1),
        through=MON,
    )
    position, foreseen = office.position, office.ops.opening("X")
    assert (foreseen.date, foreseen.previous_divisor, foreseen.divisor) == (str(TUE), "300", "290")
    assert (foreseen.level, foreseen.constituents[0].price, office.position) == ("1000.00", "90", position)
    assert [(n.action.instrument, list(n.indices)) for n in office.ops.actions(coming=True)] == [
        ("A", ["X"]),
        ("D", []),
    ]
    assert [(item.kind, item.instrument) for item in office.ops.attention()] == [("coming_action", "A")]

    office.desk.run(prices(TUE, A=90, B=100, C=100), through=TUE)
    recorded = office.ops.opening("X", MON)
    assert (recorded.recorded, foreseen.recorded) == (True, False)
    assert (recorded.constituents, recorded.adjustments) == (foreseen.constituents, foreseen.adjustments)
    assert [(d.effective, d.divisor, d.cause) for d in office.ops.divisors("X")] == [
        (str(MON), "300", "base"),
        (str(TUE), "290", "special_dividend"),
    ]
    assert office.ops.actions(coming=True) == []
    assert [notice.action.instrument for notice in office.ops.actions(index="X")] == ["A"]
    assert [(mark.date, mark.kind) for mark in office.ops.marks("X")] == [(str(TUE), "action")]


def test_attention_lists_proposals_decisions_and_stale_prices(office):
    facts = worked_example(checks={"coverage": "off"})
    office.desk.run(facts, action(TUE, "A", "suspension"), prices(TUE, B=100), through=TUE)
    office.ops.propose("prices", closes(f"{TUE},B,101"), "typo")
    assert [(item.kind, item.instrument) for item in office.ops.attention()] == [
        ("open_proposal", ""),
        ("decision_due", "A"),
        ("stale_price", "C"),
    ]
    assert [item.kind for item in office.client("reader").attention()] == ["stale_price"] * 2


def test_changes_give_old_and_new_values(office):
    office.desk.run(three_days(), action(THU, "B", "special_dividend", amount=10), through=THU)
    since = office.position
    office.correct(f"{WED},A,200")
    found = [(c.kind, c.change, c.subject, c.date, c.old[:7], c.new[:7]) for c in office.ops.changes(since)]
    assert found == [
        ("correction", "proposed", "", found[0][3], "", ""),
        ("correction", "applied", "", found[1][3], "", ""),
        ("fact", "superseded", "prices", str(WED), "106", "200"),
        ("level", "restated", "X", str(WED), "1020.00", "1333.33"),
        ("level", "restated", "XG", str(WED), "1020.00", "1333.33"),
        ("divisor", "restated", "X", str(THU), "290.196", "292.5"),  # 300 × 296 / 306, and 300 × 390 / 400.
        ("level", "restated", "X", str(THU), "1064.80", "1056.41"),  # 309,000 over each.
        ("level", "restated", "XG", str(THU), "1064.80", "1056.41"),
    ]
    since = office.position
    office.desk.run(prices(FRI, A=109, B=100, C=100), through=FRI)
    assert [c.description for c in office.ops.changes(since)] == [
        "adds 3 closes",
        "X closed at 1056.41",
        "XG closed at 1056.41",
    ]
    assert [c.kind for c in office.ops.changes(since, index="X")] == ["level", "level"]


def test_a_close_that_a_correction_takes_out_of_a_series_is_a_change(running):
    since = running.position
    running.desk.correct(
        definition(variants=[variant("XG", "gross_return", base_date=TUE)]), outcome="restate"
    )
    withdrawn = [(c.subject, c.date, c.old) for c in running.ops.changes(since) if c.change == "withdrawn"]
    assert withdrawn == [("XG", str(MON), "1000.00")]
    assert [running.ops.levels("XG", first_published=first)[0].date for first in (True, False)] == [
        str(MON),
        str(TUE),
    ]


def test_events_are_found_by_actor_kind_instrument_day_and_correction(tmp_path, db):
    with Office(tmp_path, db) as office:
        office.desk.run(three_days(), through=THU)
        office.correct(f"{THU},A,112")
        ops = office.ops

        def names(*index, **filters):
            return [entry.name for entry in ops.events(*index, **filters)]

        decided = [
            "correction_applied",
            "prices_recorded",
            "correction_taken",
            "steps_replayed",
            "day_closed",
        ]
        assert names(account="design1") == decided
        assert names(correction=1) == ["file_imported", "correction_proposed", *decided]
        assert names(kinds=["instruments", "ledger_created"], instrument="D") == ["fact_recorded"]
        assert names("XG", first=TUE, last=TUE) == ["day_opened", "day_closed"]
        old, new = ops.events("X", kinds="day_closed", first=THU)
        assert (old.summary, new.summary) == (
            "Closed: X 1030.00, XG 1030.00",
            "Closed: X 1040.00, XG 1040.00",
        )
        assert (ops.event(old.superseded_at).name, new.superseded_at) == ("steps_replayed", 0)
        newest = ops.events(newest_first=True, limit=3)
        rest = ops.events(newest_first=True, page_token=newest.next_page_token)
        assert [entry.event.position for entry in newest + rest] == list(range(office.position, 0, -1))
        assert [entry.kind for entry in ops.disregarded(instrument="A")] == ["superseded"]
        assert ops.judgements() == []


def test_every_kind_of_event_has_a_summary():
    assert {field.name for field in Event.DESCRIPTOR.oneofs_by_name["payload"].fields} == set(
        summaries._SUMMARIES
    )


def test_overrides_gap_closes_and_policies_are_uses_of_judgement(running):
    running.correct(f"{THU},A,130", outcome="record")
    running.ops.calculate(FRI, allow_gaps=True)
    running.design.import_files(
        "policy", csv("from,outcome,approver", "2199-01-01,restate,design"), reason="stricter"
    )
    assert [(e.kind, e.actor.account, e.reason) for e in running.ops.judgements()] == [
        ("policy_override", "design1", "agreed"),
        ("gap_close", "ops1", "no constituent had a price"),
        ("policy", "design1", "stricter"),
    ]
    assert (len(running.ops.policy().cases), list(running.ops.policy("2199-01-01").cases)) == (
        5,
        ["anything else"],
    )


def test_proofs_lead_to_the_roots_of_checkpoints(anywhere, tmp_path):
    anywhere.desk.run(three_days(), through=THU)
    auditor = anywhere.client("auditor")
    early = auditor.checkpoint()
    anywhere.correct(f"{THU},A,130")
    late, position = auditor.checkpoint(), auditor.levels("X")[0].position

    included = auditor.inclusion_proof(position, early.size)
    assert verify_inclusion(leaf_hash(included.stored), position, early.size, included.proof, early.root)
    assert Event.FromString(included.stored).day_closed.day == str(MON)
    proof = auditor.consistency_proof(early.size).proof
    assert verify_consistency(early.size, late.size, early.root, late.root, proof)

    assert auditor.latest_verification() is None
    assert auditor.verify(early.document).root == late.root
    assert auditor.latest_verification().passed
    with pytest.raises(CorruptError, match="signature"):
        auditor.verify(early.document.replace(early.root.hex(), late.root.hex()))

    pack = io.BytesIO()
    assert auditor.export_evidence("X", pack) == late.size
    (tmp_path / "pack.zip").write_bytes(pack.getvalue())
    assert check_pack(tmp_path / "pack.zip", late.public_key).closes == 5
