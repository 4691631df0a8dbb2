import base64
import json
import shutil
import zipfile
from datetime import date

import pytest

from indexledger.domain.errors import Corrupt, Invalid, NotFound, Refusal
from indexledger.domain.rulebook.rules import Follows
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.packs.checking import check_pack
from tests.desk import Desk
from tests.ledger.packs import packing
from tests.ledger.packs.packing import parts_of, rewrite, table
from tests.scenario import MON, action, by_shares, definition, prices, variant, worked_example

DAYS = [day for day in find_calendar("XAMS", 2024).days if MON < day < date(2024, 5, 1)]
FIRST, LAST = date(2024, 3, 1), date(2024, 3, 28)


@pytest.fixture(scope="module")
def desk():
    """A day at a time around March, with a forward from before it and a restate that runs past it."""
    follower = [
        definition("F", follows=Follows(indices=("X",)), review={"universe": {"indices": ["X"]}}),
        by_shares(MON, "F", A=1, C=1),
    ]
    with Desk() as desk:
        desk.record(
            worked_example(variant("G", "gross_return")), follower, action(date(2024, 3, 6), "C", "removal")
        )
        for day in DAYS:
            desk.record(prices(day, A=100, B=100, C=100))
            if day.month == 3 or day == DAYS[-1]:
                assert desk.calculate(day).stops == []
            if day == date(2024, 3, 4):
                desk.correct(action(date(2024, 2, 1), "B", "split", new=2, held=1), outcome="forward")
        desk.correct(prices(date(2024, 3, 5), C=140))
        yield desk


def export(desk, folder, code="X", first=FIRST, last=LAST):
    return packing.export(desk, folder, code, first, last)


@pytest.mark.parametrize(("code", "versions"), [("X", 38), ("F", 38)])
def test_a_pack_is_checked_and_recalculated_with_no_ledger(desk, tmp_path, code, versions):
    path, checkpoint = export(desk, tmp_path, code)
    checked = check_pack(path, checkpoint.public_key)
    assert (checked.period.code, checked.closes) == (code, versions)  # 20 days, 18 of them twice.
    assert checked.events < desk.position


def test_its_tables_give_every_version_of_a_level(desk, tmp_path):
    rows = table(export(desk, tmp_path)[0], "levels")
    day = [
        (row["level"], row["stands"], row["correction"])
        for row in rows
        if row["series"] == "X" and row["date"] == "2024-03-05"
    ]
    assert day == [("1000.00", "false", ""), ("1100.00", "true", "2")]


def test_an_altered_event_fails_its_proof(desk, tmp_path):
    def alter(data):
        lines = data.splitlines()
        line = json.loads(lines[-1])
        line["event"] = base64.b64encode(
            base64.b64decode(line["event"]).replace(b"design1", b"design2")
        ).decode()
        return b"\n".join([*lines[:-1], json.dumps(line).encode()])

    path, _ = export(desk, tmp_path)
    rewrite(path, "events.jsonl", alter)
    with pytest.raises(Corrupt, match="not in the ledger that the checkpoint signs"):
        check_pack(path)


def test_an_altered_table_or_another_signer_fails(desk, tmp_path):
    path, _ = export(desk, tmp_path)
    with pytest.raises(Corrupt, match="not the trusted key"):
        check_pack(path, bytes(32))
    rewrite(path, "tables/levels.csv", lambda data: data.replace(b"1100.00", b"1200.00"))
    with pytest.raises(Corrupt, match=r"tables/levels.csv"):
        check_pack(path)


def test_what_is_not_a_pack_and_an_empty_period_are_refused(desk, tmp_path):
    (tmp_path / "text").write_text("hello")
    with pytest.raises(Invalid, match="not an evidence pack"):
        check_pack(tmp_path / "text")
    with pytest.raises(NotFound, match="no close in that period"):
        export(desk, tmp_path, first=date(2030, 1, 1), last=date(2030, 2, 1))


def test_a_pack_holds_no_closes_from_long_before_its_period(desk, tmp_path):
    path, _ = export(desk, tmp_path, first=date(2024, 4, 15), last=date(2024, 4, 19))
    events = map(packing.event_in, parts_of(path)["events.jsonl"].splitlines())
    months = {event.day[:7] for event in events if event.HasField("day_closed")}
    assert "2024-04" in months and not months & {"2024-01", "2024-02"}
    assert check_pack(path).start == date(2024, 4, 12)


@pytest.fixture(scope="module")
def small_pack(desk, tmp_path_factory):
    return export(desk, tmp_path_factory.mktemp("pack"), first=date(2024, 4, 29), last=date(2024, 4, 30))[0]


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("manifest.json", lambda _: b"[]", "damaged: manifest.json does not give"),
        ("manifest.json", lambda _: b"[" * 100_000, "damaged"),
        (
            "manifest.json",
            lambda data: data.replace(b"evidence 2", b"evidence 9"),
            "this release reads up to",
        ),
        ("manifest.json", lambda data: data.replace(b'"X"', b'"F"'), "not complete"),
        ("manifest.json", lambda data: data.replace(b'"X"', b'"NONE"'), "names 'NONE', and its events"),
        ("manifest.json", lambda data: data.replace(b"2024-04-29", b"2024-02-01"), "not complete"),
        ("manifest.json", lambda data: data.replace(b"2024-04-30", b"2024-05-02"), "lacks the close"),
        ("manifest.json", lambda data: data + b" " * (2 << 20), "larger than 1 MB.$"),
        ("checkpoint.json", lambda data: data[:50], "not a checkpoint"),
        ("contents.json", lambda _: b"{}", "not the one that its checkpoint signs"),
        ("contents.json", lambda _: b'{"a": 1}', "contents.json is not a table of contents"),
        ("events.jsonl", lambda data: data[:40], "line 1 of events.jsonl is not an event"),
        ("events.jsonl", lambda _: None, "it has no events.jsonl"),
        ("events.jsonl", lambda data: data + data.splitlines()[0], "out of order"),
        ("events.jsonl", lambda _: b" " * (20 << 20), "filler"),
        ("recalculation.xlsx", lambda data: data[:-40], "recalculation.xlsx is not a workbook"),
        ("tables/rates.csv", lambda data: data.decode().encode("utf-16"), "rates.csv is not a CSV file"),
        # After the heading, and both versions of the 29th.
        ("tables/levels.csv", lambda data: data.replace(b"X,2024-04-30", b"X,2024-05-01"), "see row 4"),
        ("tables/rates.csv", lambda _: None, "rates.csv"),
        ("tables/notes.csv", lambda _: b"All is well.", "no part of it"),
    ],
)
def test_a_damaged_or_oversized_pack_is_refused_with_the_cause(small_pack, tmp_path, part, change, message):
    path = shutil.copy(small_pack, tmp_path)
    rewrite(path, part, change)
    with pytest.raises(Refusal, match=message):
        check_pack(path)


def test_a_pack_that_was_zipped_again_with_its_folder_is_told_so(small_pack, tmp_path):
    parts = {f"pack/{name}": data for name, data in parts_of(small_pack).items()}
    with pytest.raises(Invalid, match="inside a folder"):
        check_pack(packing.write(tmp_path / "again.zip", parts))


def test_a_pack_that_is_cut_short_or_has_a_flipped_bit_is_refused(small_pack, tmp_path):
    data = small_pack.read_bytes()
    with zipfile.ZipFile(small_pack) as pack:
        middles = [part.header_offset + 60 + part.compress_size // 2 for part in pack.infolist()[:4]]
    for damaged in (data[:-100], *(data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :] for at in middles)):
        (tmp_path / "pack.zip").write_bytes(damaged)
        with pytest.raises(Refusal):
            check_pack(tmp_path / "pack.zip")
