import base64
import csv
import io
import json
import zipfile
from datetime import date

import pytest

from indexledger.domain.errors import Corrupt, Invalid, NotFound
from indexledger.domain.rulebook.rules import Follows
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.packs.checking import check_pack
from indexledger.ledger.packs.exporting import export_pack
from indexledger.v1.events_pb2 import Event
from tests.desk import Desk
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
    with open(folder / "pack.zip", "wb") as out:
        checkpoint = export_pack(desk.ledger, code, first, last, folder / "key", out)
    return folder / "pack.zip", checkpoint


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as pack:
        parts = {part: pack.read(part) for part in pack.namelist()}
    parts[name] = change(parts[name])
    with zipfile.ZipFile(path, "w") as pack:
        for part, data in parts.items():
            pack.writestr(part, data)


def event_in(line):
    return Event.FromString(base64.b64decode(json.loads(line)["event"]))


@pytest.mark.parametrize(("code", "versions"), [("X", 38), ("F", 38)])
def test_a_pack_is_checked_and_recalculated_with_no_ledger(desk, tmp_path, code, versions):
    path, checkpoint = export(desk, tmp_path, code)
    checked = check_pack(path, checkpoint.public_key)
    assert (checked.period.code, checked.closes) == (code, versions)  # 20 days, 18 of them twice.
    assert checked.events < desk.position


def test_its_tables_give_every_version_of_a_level(desk, tmp_path):
    with zipfile.ZipFile(export(desk, tmp_path)[0]) as pack:
        rows = list(csv.DictReader(io.StringIO(pack.read("tables/levels.csv").decode())))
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


@pytest.mark.parametrize(
    "left_out",
    [
        lambda event: event.HasField("prices_recorded") and event.day == "2024-03-12",
        lambda event: event.fact_recorded.fact.HasField("action"),
        lambda event: event.fact_recorded.fact.HasField("definition"),
        lambda event: event.replayed,
        lambda event: event.day == "2024-03-28" and event.phase,
    ],
)
def test_a_pack_that_lacks_what_its_levels_rest_on_fails(desk, tmp_path, left_out):
    path, _ = export(desk, tmp_path)
    rewrite(
        path,
        "events.jsonl",
        lambda data: b"\n".join(x for x in data.splitlines() if not left_out(event_in(x))),
    )
    with pytest.raises(Corrupt):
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
