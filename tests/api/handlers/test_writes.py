from concurrent.futures import ThreadPoolExecutor

import pytest

from indexledger.client import (
    AlreadyExistsError,
    DeniedError,
    File,
    InvalidError,
    LedgerError,
    NeedsCorrectionError,
    OverLimitError,
)
from indexledger.client.errors import translated
from indexledger.v1.common_pb2 import Upload
from indexledger.v1.facts_pb2 import Judgement
from indexledger.v1.operations_pb2 import ImportRequest
from tests.office import closes, csv, three_days
from tests.scenario import FRI, MON, THU, TUE, by_shares, definition, instrument, prices

DEFINITION = """code = "Y"
currency = "EUR"
calendar = "XAMS"
base_date = 2024-01-08
base_value = "100"
composition = "parts/y.csv"
"""


def test_a_retry_gets_the_first_answer_and_other_content_is_refused(anywhere):
    anywhere.desk.record(instrument("A"))
    first = anywhere.ops.import_files("prices", closes(f"{MON},A,100"), request_id="r1")
    anywhere.ops.import_files("prices", closes(f"{TUE},A,101"))
    position = anywhere.position
    assert anywhere.ops.import_files("prices", closes(f"{MON},A,100"), request_id="r1") == first
    assert first.summary.recorded == 1
    with pytest.raises(AlreadyExistsError, match="other content"):
        anywhere.ops.import_files("prices", closes(f"{MON},A,200"), request_id="r1")
    assert anywhere.position == position
    assert anywhere.ops.event(first.position).event.request_id == "r1"


def test_retries_side_by_side_make_one_proposal_and_one_approval(running):
    with ThreadPoolExecutor(4) as pool:
        proposals = list(
            pool.map(
                lambda _: running.ops.propose("prices", closes(f"{TUE},A,130"), "typo", request_id="p"),
                range(4),
            )
        )
        approvals = list(pool.map(lambda _: running.design.approve(1, request_id="a"), range(4)))
    assert proposals == [proposals[0]] * 4
    assert approvals == [approvals[0]] * 4
    assert [(found.id, found.status) for found in running.ops.corrections()] == [(1, "applied")]


def test_a_repeated_calculation_gets_its_first_answer(office):
    office.desk.record(three_days())
    seen = []
    first = office.ops.calculate(FRI, request_id="c", progress=lambda *report: seen.append(report))
    assert (first.runs[0].days, first.runs[0].closed) == (4, str(THU))
    assert f"X stops at {FRI}" in first.stops[0]
    assert seen[0][2] == 5
    assert office.ops.calculate(FRI, request_id="c") == first
    assert office.ops.calculate(FRI).runs[0].days == 0


def test_a_command_that_changes_nothing_leaves_the_position(running):
    position = running.position
    assert running.ops.import_files("prices", closes(f"{TUE},A,103")).summary.unchanged == 1
    assert running.ops.calculate(THU).position == position
    assert running.ops.refresh_calendars().position == position
    assert running.ops.rebuild() == running.position == position


def test_a_dry_run_shows_what_would_be_recorded_and_keeps_its_request_id_free(running):
    position, file = running.position, csv("Datum;Slotkoers", "19-01-2024;104,5", name="A.csv")
    tried = running.ops.import_files("prices", file, dry_run=True, request_id="r")
    assert list(tried.summary.changes) == ["adds A closing at 104.5 on 2024-01-19"]
    assert tried.summary.files[0].understanding
    assert tried.position == running.position == position
    assert running.ops.import_files("prices", file, request_id="r").summary.recorded == 1


def test_the_problems_of_several_files_come_together_and_nothing_is_written(running):
    position = running.position
    files = [
        closes(f"{FRI},A,1"),
        csv("date,close", f"{FRI},-1", name="B.csv"),
        csv("date,close", f"{FRI},x", name="C.csv"),
    ]
    with pytest.raises(InvalidError, match=r"(?s)B.csv, line 2.*C.csv, line 2"):
        running.ops.import_files("prices", files)
    assert running.position == position


def test_a_definition_brings_the_files_that_it_names(anywhere, tmp_path):
    anywhere.desk.record(instrument("A"), prices(MON, A=50))
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/y.csv").write_text(f"after_close,instrument,shares\n{MON},A,10\n")
    (tmp_path / "house.toml").write_text(DEFINITION)
    (tmp_path / "y.toml").write_text('rulebook = "house.toml"\nname = "Ours"\n')
    assert anywhere.ops.create_indices(tmp_path / "y.toml").definitions[0].name == "Ours"
    anywhere.ops.calculate(MON)
    assert anywhere.ops.composition("Y").divisor == "5"  # 10 × 50 / 100


def test_the_server_opens_no_file_that_a_definition_names(office, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/y.csv").write_text(f"after_close,instrument,shares\n{MON},A,10\n")
    with pytest.raises(InvalidError, match="was not found beside"):
        office.ops.create_indices(File("y.toml", DEFINITION.encode()))


def test_an_added_series_is_calculated_back(running):
    parts = {"parts/y.csv": f"after_close,instrument,shares\n{MON},A,10\n".encode()}
    running.ops.create_indices(File("y.toml", DEFINITION.encode(), companions=parts))
    running.ops.calculate(THU)
    wider = DEFINITION + '[[variant]]\ncode = "YG"\nkind = "gross_return"\n'
    running.ops.update_indices(File("y.toml", wider.encode(), companions=parts), reason="a client asked")
    assert [level.level for level in running.ops.levels("YG")] == ["100.00", "103.00", "106.00", "109.00"]
    assert [(e.kind, e.reason) for e in running.ops.judgements(index="Y")] == [
        ("definition", "a client asked")
    ]


@pytest.mark.parametrize(
    ("size", "data", "problem"),
    [
        (30, b"date,instrument,close\n", "8 bytes did not arrive"),
        (3, b"date,", "More data"),
        (1 << 40, b"", "limit"),
    ],
)
def test_a_stream_must_be_as_long_as_it_says_and_within_limits(anywhere, size, data, problem):
    position = anywhere.position
    request = ImportRequest(files=[Upload(name="a.csv", kind="prices", size=size)], data=data)
    with pytest.raises((InvalidError, OverLimitError), match=problem), translated():
        anywhere.ops.stub.Import(iter([request]))
    assert anywhere.position == position


def test_files_may_be_cut_into_chunks_anywhere(running):
    contents = [f"date,close\n{FRI},{close}\n".encode() for close in (101, 102)]
    files = [
        Upload(name=f"{name}.csv", kind="prices", size=len(data))
        for name, data in zip("AB", contents, strict=True)
    ]
    joined = b"".join(contents)
    chunks = (ImportRequest(data=joined[at : at + 7]) for at in range(0, len(joined), 7))
    summary = running.ops.stub.Import(iter([ImportRequest(files=files), *chunks])).summary
    assert list(summary.changes) == [f"adds A closing at 101 on {FRI}", f"adds B closing at 102 on {FRI}"]


@pytest.mark.parametrize(
    ("role", "kind", "allowed"),
    [
        ("feed", "rates", True),
        ("feed", "taxes", False),
        ("operations", "taxes", True),
        ("operations", "policy", False),
        ("operations", "judgements", False),
        ("supervisor", "policy", True),
        ("supervisor", "rates", False),
        ("design", "judgements", True),
        ("auditor", "rates", False),
        ("admin", "rates", False),
    ],
)
def test_each_kind_of_fact_has_its_roles(running, role, kind, allowed):
    file = {
        "rates": csv("date,series,value", f"{FRI},EURIBOR3M,3"),
        "taxes": csv("from,country,rate", f"{FRI},DE,0.25"),
        "policy": csv("from,outcome,approver", "2199-01-01,restate,design"),
        "judgements": csv("date,type,instrument,reason", f"{FRI},exclude,D,in administration"),
    }[kind]
    if allowed:
        assert running.client(role).import_files(kind, file).summary.recorded == 1
    else:
        with pytest.raises(DeniedError, match=f"acts as {role}"):
            running.client(role).import_files(kind, file)


def test_only_design_adjusts_by_hand_also_through_a_file_or_a_correction(running):
    adjustment = Judgement(
        date=str(FRI), type="adjust", instrument="A", index="X", shares="2000", reason="a merger"
    )
    file = csv("date,type,instrument,index,shares,reason", f"{FRI},adjust,A,X,2000,a merger")
    for attempt in (
        lambda: running.client("supervisor").record_judgements(adjustment),
        lambda: running.client("supervisor").import_files("judgements", file),
        lambda: running.ops.propose("judgements", file, "missed"),
    ):
        with pytest.raises(DeniedError, match="needs the design role"):
            attempt()
    running.design.record_judgements(adjustment)
    assert running.ops.opening("X").constituents[0].shares == "2000"
    (entry,) = running.ops.judgements()
    assert (entry.kind, entry.actor.account, entry.reason) == ("adjust", "design1", "a merger")


def test_one_proposal_holds_files_of_several_kinds_and_a_withdrawal(running):
    files = [
        closes(f"{TUE},A,103", withdraw=True, kind="prices"),
        csv("ex_date,instrument,type,amount", f"{THU},B,dividend,3", kind="actions"),
    ]
    proposal = running.ops.propose("", files, "two faults")
    assert [file.kind for file in proposal.files] == ["prices", "actions"]
    running.design.approve(proposal.id)
    assert running.ops.levels("X")[1].level == "1000.00"  # A stands at 100.
    assert running.ops.levels("XG")[3].level == "1040.00"  # 3 × 1000 / 300 points.
    assert [(e.kind, e.instrument, e.reason) for e in running.ops.disregarded()] == [
        ("withdrawn", "A", "two faults")
    ]


def test_a_composition_goes_to_the_only_index_that_fits(running):
    file = csv("after_close,instrument,shares", f"{MON},A,2000", f"{MON},B,1000")
    running.desk.run(definition("Y"), by_shares(MON, "Y", C=1), through=THU)
    assert (
        running.ops.propose("composition", file, "wrong shares").report.changes[0].new.composition.index
        == "X"
    )
    running.desk.run(definition("Z"), by_shares(MON, "Z", A=1, B=1), through=THU)
    with pytest.raises(InvalidError, match=r"--index.*X, Z"):
        running.ops.propose("composition", file, "wrong shares")
    assert list(
        running.ops.propose("composition", file, "wrong shares", options={"index": "Z"}).affected
    ) == ["Z"]


def test_a_rejected_proposal_cannot_be_approved(running):
    proposal = running.ops.propose("prices", closes(f"{TUE},A,130"), "typo")
    assert running.design.reject(proposal.id, "the close was right").decision_reason == "the close was right"
    with pytest.raises(LedgerError, match="already rejected"):
        running.design.approve(proposal.id)


def test_ticks_give_intraday_levels_and_can_be_listed_and_corrected(anywhere):
    ops, header = anywhere.ops, "time,instrument,price,size,trade_id"
    anywhere.desk.run(three_days(), through=THU)
    trades = [
        f"{FRI} 09:00:05,{name},{price},10,{name}1" for name, price in (("A", 112), ("B", 100), ("C", 100))
    ]
    file = csv(header, *trades, f"{FRI} 12:00:00,A,115,10,A2", f"{FRI} 12:00:00,D,1,1,D1")
    assert anywhere.client("feed").import_files("ticks", file).summary.recorded == 5
    assert not ops.calculate(FRI).stops

    levels = ops.intraday_levels("X", FRI)
    assert len(levels) == 8.5 * 240 + 2
    assert [(level.local_time[11:], level.level, level.status) for level in (*levels[:2], levels[-1])] == [
        ("09:00:00+01:00", "1030.00", "pre_opening"),
        ("09:00:15+01:00", "1040.00", "opening"),
        ("17:30:00+01:00", "1050.00", "close"),
    ]
    assert [tick.trade_id for tick in ops.ticks("X", FRI)] == ["A1", "B1", "C1", "A2"]
    assert [tick.price for tick in ops.ticks("X", FRI, instrument="A")] == ["112", "115"]
    assert ops.event(ops.explain("X", FRI).constituents[0].price_position).kind == "last_trades"
    assert ops.events(kinds="ticks")[0].event.WhichOneof("payload") is None

    wrong = csv(header, f"{FRI} 12:00:00,A,115,10,A2")
    with pytest.raises(NeedsCorrectionError):
        ops.import_files("ticks", wrong, withdraw=True)
    anywhere.design.approve(ops.propose("ticks", wrong, "a mistrade", withdraw=True).id)
    assert ops.levels("X")[-1].level == "1040.00"
    assert [(entry.kind, entry.reason) for entry in ops.disregarded()] == [("cancelled_trade", "a mistrade")]


def test_a_control_shows_until_it_is_lifted_and_stays_on_record(running):
    position = running.ops.control("X", "suspend", "the feed is down")
    assert [series.control for series in running.ops.indices()] == ["suspend", "suspend"]
    assert running.ops.attention()[0].description == "suspend: the feed is down"
    running.ops.control("X", "resume", "it is back")
    assert running.ops.indices()[0].control == ""
    assert running.ops.indices(known_at=position)[0].control == "suspend"
    assert [entry.reason for entry in running.ops.judgements()] == ["the feed is down", "it is back"]
