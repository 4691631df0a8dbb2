from datetime import date, timedelta

import pytest

from indexledger.api.access.authority import check_filings
from indexledger.api.calls import METHODS, Call
from indexledger.client import DeniedError, File, NotFoundError
from indexledger.domain.errors import Denied
from indexledger.domain.facts import kinds
from indexledger.domain.market.market import Market
from indexledger.v1.facts_pb2 import Judgement
from tests.desk import DESIGN, SUPERVISOR, filings
from tests.office import Office, closes, csv, three_days
from tests.scenario import MON, THU, TUE, by_shares, definition, instrument, prices

TOP_TWO = f"""code = "TOP"
currency = "EUR"
calendar = "XAMS"
base_date = {MON}
base_value = 1000
composition = "top.csv"

[review]
calendar = {{ months = [1], cut_off = 5, announcement = 3, weights = 2 }}
ranking.by = "turnover"
selection.count = 2
"""
CUT_OFF, ANNOUNCED, WEIGHTED, EFFECTIVE = (date(2024, 1, day) for day in (12, 16, 17, 19))


@pytest.fixture
def office(tmp_path):
    with Office(tmp_path) as office:
        yield office


@pytest.fixture
def reviewing(office):
    """TOP holds A and B. By turnover, C is to replace B."""
    office.desk.record([instrument(name) for name in "ABCD"])
    days = (MON + timedelta(days=count) for count in range(15))
    rows = [
        f"{day},{name},10,{volume}" for day in days for name, volume in zip("ABCD", (9, 2, 8, 1), strict=True)
    ]
    office.ops.import_files(
        "prices", File("p.csv", "\n".join(["date,instrument,close,volume", *rows]).encode())
    )
    held = f"after_close,instrument,weight\n{MON},A,0.5\n{MON},B,0.5\n".encode()
    office.ops.create_indices(File("top.toml", TOP_TWO.encode(), companions={"top.csv": held}))
    return office


def everything(client, index):
    """All that the reads give, as text."""
    reads = [client.events(payloads=True), client.changes(0), client.judgements(), client.disregarded()]
    reads += [client.attention(), client.corrections(), client.indices(), client.actions(), client.status()]
    reads += [client.reviews(index), client.marks(index), client.opening(index), client.coming_reviews()]
    return str(reads)


def revise(client, instrument, kind):
    judgement = Judgement(
        date=str(EFFECTIVE), type=kind, instrument=instrument, index="TOP", reason="a bid is near"
    )
    return client.record_judgements(judgement).position


def test_a_review_and_its_revision_are_hidden_until_announced_also_as_known_before(reviewing):
    ops, reader = reviewing.ops, reviewing.client("reader")
    ops.calculate(CUT_OFF)
    assert (ops.review("TOP").stage, list(ops.review("TOP").joiners)) == ("decided", ["C"])
    revise(reviewing.client("supervisor"), "C", "deselect")
    before = revise(reviewing.client("supervisor"), "B", "select")
    assert "a bid is near" in everything(ops, "TOP")
    for secret in ("a bid is near", "joiners", "candidates"):
        assert secret not in everything(reader, "TOP")
    for read in (lambda: reader.review("TOP", EFFECTIVE), lambda: reader.event(ops.review("TOP").events[0])):
        with pytest.raises(NotFoundError):
            read()
    assert reader.events(kinds="judgements", instrument="C", limit=1).next_page_token == ""

    ops.calculate(ANNOUNCED)
    review = reader.review("TOP", EFFECTIVE)
    assert (review.stage, [c.instrument for c in review.candidates if c.selected]) == (
        "announced",
        ["A", "B"],
    )
    assert [entry.reason for entry in reader.judgements()] == ["a bid is near"] * 2
    assert not reader.event(review.events[0]).event.review_decided.holdings
    assert reader.reviews("TOP", known_at=before) == reader.judgements(known_at=before) == []

    ops.calculate(WEIGHTED)
    assert {name: float(weight) for name, weight in reader.review("TOP").weights.items()} == {
        "A": 0.5,
        "B": 0.5,
    }


def test_an_exclusion_is_public_with_the_review_that_it_bears_on(reviewing):
    reader = reviewing.client("reader")
    reviewing.design.record_judgements(
        Judgement(date=str(TUE), type="exclude", instrument="C", reason="a probe")
    )
    reviewing.ops.calculate(CUT_OFF)
    assert "a probe" not in everything(reader, "TOP")
    reviewing.ops.calculate(ANNOUNCED)
    assert [entry.reason for entry in reader.judgements()] == ["a probe"]


def test_a_correction_of_an_unannounced_review_is_hidden_with_it(reviewing):
    reader = reviewing.client("reader")
    reviewing.ops.calculate(CUT_OFF)
    file = csv("effective,instrument,weight", f"{EFFECTIVE},A,0.5", f"{EFFECTIVE},D,0.5")
    reviewing.design.approve(reviewing.ops.propose("review", file, "D should join").id)
    assert "D should join" not in everything(reader, "TOP")
    reviewing.ops.calculate("2024-01-22")
    assert [found.reason for found in reader.corrections()] == ["D should join"]
    assert [row.instrument for row in reader.composition("TOP").constituents] == ["A", "D"]
    assert "correction 1" in reader.review("TOP").adjustments[-1]


def test_design_revises_a_selection_where_there_is_no_supervisor():
    market = Market.of([definition(supervisor=False)])
    revision = filings(kinds.Judgement(EFFECTIVE, kinds.JudgementType.SELECT, "A", "why", "X"))
    check_filings(Call(None, DESIGN, None), market, revision)
    with pytest.raises(Denied, match="needs the design role"):
        check_filings(Call(None, SUPERVISOR, None), market, revision)


def test_a_review_is_previewed_by_insiders_and_revised_by_the_supervisor(reviewing):
    ops = reviewing.ops
    ops.calculate(TUE)
    preview = ops.preview_review("TOP").review
    assert (preview.stage, list(preview.joiners), list(preview.leavers)) == ("preview", ["C"], ["B"])
    assert [r.dates.effective for r in ops.coming_reviews(count=2)] == [str(EFFECTIVE), "2025-01-17"]
    with pytest.raises(DeniedError):
        reviewing.client("reader").preview_review("TOP")
    with pytest.raises(DeniedError, match="needs the supervisor role"):
        revise(reviewing.design, "D", "select")
    ops.calculate("2024-01-22")
    assert [(r.stage, list(r.joiners), r.turnover) for r in ops.reviews("TOP")] == [
        ("effective", ["C"], "0.5")
    ]
    assert [(mark.date, mark.kind) for mark in ops.marks("TOP")] == [("2024-01-22", "review")]


def test_a_reader_sees_no_open_or_rejected_proposal(office):
    office.desk.run(three_days(), through=THU)
    reader = office.client("reader")
    for _ in range(2):
        office.ops.propose("prices", closes(f"{TUE},A,130"), "an embarrassment")
    office.design.reject(2, "an embarrassment")
    assert "an embarrassment" in everything(office.client("auditor"), "X")
    assert "embarrassment" not in everything(reader, "X")
    assert reader.status().open_proposals == 0
    for number in (1, 2):
        with pytest.raises(NotFoundError):
            reader.correction(number)
    office.design.approve(1)
    assert [found.id for found in reader.corrections()] == [1]


@pytest.mark.parametrize("remote", [False, True])
def test_a_limited_reader_learns_nothing_of_other_indices(tmp_path, remote):
    with Office(tmp_path, remote=remote) as office:
        office.desk.run(three_days(), definition("SECRET"), by_shares(MON, "SECRET", A=1), through=THU)
        assert list(office.correct(f"{THU},A,218").affected) == ["SECRET", "X", "XG"]
        reader = office.client("reader", "X")
        assert "SECRET" not in everything(reader, "X")
        notice = reader.correction(1)
        # X goes from 309 to 418, which is 35.275%; the other doubles.
        assert (list(notice.affected), notice.max_impact_bp[:4], len(notice.report.levels)) == (
            ["X", "XG"],
            "3527",
            2,
        )
        for code in ("SECRET", "ABSENT"):
            for read in (reader.levels, reader.composition, reader.explain, reader.events, reader.definition):
                with pytest.raises(DeniedError, match=f"may not read {code}"):
                    read(code)


def test_only_auditors_see_account_events_and_readers_get_no_proofs(office):
    office.desk.record(instrument("A"), prices(MON, A=1))
    office.client("admin").create_account("client1", "reader")
    auditor = office.client("auditor")
    (created,) = auditor.events(kinds="account_created")
    assert auditor.inclusion_proof(created.event.position).stored
    for client in (office.ops, office.client("reader")):
        assert "client1" not in str(client.events(payloads=True))
        with pytest.raises(DeniedError):
            client.inclusion_proof(created.event.position)


def test_readers_and_auditors_write_nothing():
    assert [m.name for m in METHODS.values() if m.writes and m.roles & {"reader", "auditor"}] == []
