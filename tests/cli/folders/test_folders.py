import csv
import io
import json
import shutil
import zipfile
from datetime import timedelta
from pathlib import Path

import pytest

from indexledger.cli.folders import delivery
from indexledger.cli.folders.arrival import Arrivals
from indexledger.cli.folders.inbox import Inbox
from indexledger.cli.folders.outbox import Outbox
from indexledger.cli.folders.watching import watching
from indexledger.client import UnavailableError
from indexledger.domain.errors import Refusal
from indexledger.ledger.calculation import steps
from indexledger.ledger.log import backup
from tests.api.server.test_failover import prepared
from tests.cli.running import cli
from tests.desk import OPS, Desk
from tests.ledger.corrections.family import ANNOUNCED, WEIGHTS
from tests.ledger.reports.test_pro_forma import top
from tests.office import Office, three_days
from tests.scenario import FRI, THU, TUE, WED, prices
from tests.servers import Process, eventually

FRIDAY = "date,instrument,close\n2024-01-12,A,112\n"


@pytest.fixture
def office(tmp_path, sqlite_db):
    with Office(tmp_path, sqlite_db) as office:
        office.desk.run(three_days(), through=TUE)
        yield office


def names(folder):
    return sorted(
        str(p.relative_to(folder))
        for p in folder.rglob("*")
        if p.is_file() and "/." not in f"/{p.relative_to(folder)}"
    )


class Watched:
    def __init__(self, office, folder):
        self.folder, self.now = folder, 0
        self.inbox = Inbox(folder, office.ops, Arrivals(5, lambda: self.now), lambda outcome: None)

    def after(self, seconds):
        self.inbox.look()
        self.now += seconds
        self.inbox.look()
        return names(self.folder)


def test_files_are_imported_in_order_and_filed_with_the_reason(office, tmp_path):
    watched = Watched(office, folder := tmp_path / "in")
    (folder / "prices").mkdir()
    (folder / "prices/E.csv").write_text("date,close\n2024-01-12,5\n")
    (folder / "new-instruments.csv").write_text("instrument,market,country,currency\nE,XAMS,NL,EUR\n")
    (folder / "prices-wrong.csv").write_text("date,instrument,close\n2024-01-09,A,104\n")
    (folder / "notes.txt").write_text("for the evening shift\n")
    (folder / "rates.csv").symlink_to(tmp_path / "ledger.db")
    assert [name for name in watched.after(5) if name.startswith("done")] == [
        *(
            "done/new-instruments.csv",
            "done/new-instruments.csv.txt",
            "done/prices/E.csv",
            "done/prices/E.csv.txt",
        )
    ]
    assert (folder / "done/prices/E.csv.txt").read_text().startswith("1 new fact.")
    reasons = {
        "prices-wrong.csv": "correction propose",
        "notes.txt": "kind is not known",
        "rates.csv": "is a link",
    }
    for name, reason in reasons.items():
        assert reason in (folder / f"refused/{name}.txt").read_text()
    (folder / "prices/E.csv").write_text("date,close\n2024-01-12,6\n")
    assert "done/prices/E~2.csv" in watched.after(5)


def test_a_file_is_left_until_it_has_arrived_whole(office, tmp_path):
    watched, before = Watched(office, folder := tmp_path / "in"), office.position
    (folder / "prices.csv.part").write_text(FRIDAY)
    with (folder / "prices.csv").open("w") as file:
        file.write(FRIDAY[:22])
        file.flush()
        assert watched.after(600) == ["prices.csv", "prices.csv.part"]  # Its writer has it open.
        file.write(FRIDAY[22:-2])
    assert (
        watched.after(30) == ["prices.csv", "prices.csv.part"] and office.position == before
    )  # It ends in 11.
    with (folder / "prices.csv").open("a") as file:
        file.write("2\n")
    assert "prices.csv" in watched.after(4)
    assert "done/prices.csv" in watched.after(1)
    assert office.desk.run(prices(FRI, B=100, C=100), through=FRI).levels()[-1] == "1040.00"


def test_a_file_is_not_refused_for_an_outage(office, tmp_path, monkeypatch):
    watched = Watched(office, folder := tmp_path / "in")
    (folder / "prices.csv").write_text(FRIDAY)

    def down(*_):
        raise UnavailableError("down")

    with monkeypatch.context() as patched, pytest.raises(UnavailableError):
        patched.setattr(office.ops, "import_files", down)
        watched.after(5)
    assert Watched(office, folder).after(0) == ["done/prices.csv", "done/prices.csv.txt"]


def test_an_inbox_that_was_made_anew_goes_on(office, tmp_path):
    watched = Watched(office, folder := tmp_path / "in")
    shutil.rmtree(folder)
    folder.mkdir()
    (folder / "prices.csv").write_text(FRIDAY)
    assert watched.after(5) == ["done/prices.csv", "done/prices.csv.txt"]


def outbox(office, folder, waiting=lambda _: None):
    return Outbox(folder, office.client("reader"), office.client("auditor"), waiting, office.ops)


def collected(office, folder, waiting=lambda _: None):
    """By a server that has just started, and a client that takes the files away."""
    outbox(office, folder, waiting).look()
    found = {name: (folder / name).read_bytes() for name in names(folder)}
    for name in found:
        (folder / name).unlink()
    return found


def test_each_close_and_correction_is_given_out_once_with_a_checkpoint(office, tmp_path):
    folder, position = tmp_path / "out", office.position
    assert list(collected(office, folder)) == ["X-2024-01-09.zip", f"checkpoint-{position}.json"]
    assert collected(office, folder) == {}
    office.desk.run(through=THU)
    office.correct("2024-01-11,A,112")
    position, files = office.position, collected(office, folder)
    checkpoint = f"checkpoint-{position}.json"
    assert list(files) == ["X-2024-01-10.zip", "X-2024-01-11.zip", checkpoint, "correction-1.txt"]
    assert b"2024-01-10,1020.00" in zipfile.ZipFile(io.BytesIO(files["X-2024-01-10.zip"])).read("levels.csv")
    assert b"1030.00       1040.00" in files["correction-1.txt"]
    assert json.loads(files[checkpoint])["size"] == position
    assert collected(office, folder) == {}


@pytest.mark.parametrize(("day", "shares"), [(ANNOUNCED, ""), (WEIGHTS, "199000")])
def test_a_days_file_waits_for_that_days_announcement_and_then_has_the_pro_forma(tmp_path, day, shares):
    with Office(tmp_path) as office:
        top(office, through=day - timedelta(1))
        collected(office, folder := tmp_path / "out")
        with office.desk.ledger.write(OPS) as commit:
            steps.close_day(commit, "TOP")
        assert office.ops.pro_forma("TOP").awaited and collected(office, folder) == {}
        office.desk.run(through=day)
        archive = zipfile.ZipFile(io.BytesIO(collected(office, folder)[f"TOP-{day}.zip"]))
    joiner = next(csv.DictReader(archive.read("pro-forma.csv").decode().splitlines()))
    assert (joiner["instrument"], joiner["change"], joiner["shares"]) == ("C01", "join", shares)


@pytest.mark.parametrize("step", range(4))
def test_a_crash_at_any_step_of_a_delivery_loses_and_repeats_no_file(office, tmp_path, monkeypatch, step):
    collected(office, folder := tmp_path / "out")
    office.desk.run(through=WED)
    steps, position = iter(range(9)), office.position

    def crash(_):
        if next(steps) == step:
            raise SystemExit

    with monkeypatch.context() as patched, pytest.raises(SystemExit):
        patched.setattr(delivery, "sync", crash)
        collected(office, folder)
    assert list(collected(office, folder)) == ["X-2024-01-10.zip", f"checkpoint-{position}.json"]


def test_after_a_restore_the_outbox_says_so_and_gives_the_new_closes(office, tmp_path):
    backup(office.desk.ledger.log, tmp_path / "old.db")
    office.desk.run(through=WED)
    lost = office.position
    collected(office, folder := tmp_path / "out")
    with Office(tmp_path, str(tmp_path / "old.db")) as restored:
        restored.desk.run(prices(WED, A=109), through=WED)
        assert f"history-changed-{lost}.txt" in collected(restored, folder)
        archive = zipfile.ZipFile(io.BytesIO(collected(restored, folder)["X-2024-01-10.zip"]))
    assert b"2024-01-10,1030.00" in archive.read("levels.csv")


def test_a_server_takes_files_in_and_gives_them_out(sqlite_db, tmp_path):
    prepared(sqlite_db)
    with Process(sqlite_db, tmp_path, "--inbox", "in", "--outbox", "out", "--inbox-quiet", "0.1"):
        Path(tmp_path, "prices.csv").write_text("date,A,B,C\n2024-01-09,103,100,100\n")
        eventually((tmp_path / "in").exists)
        shutil.move(tmp_path / "prices.csv", tmp_path / "in")
        eventually((tmp_path / "in/done/prices.csv").exists)
        with Desk(sqlite_db) as desk:
            desk.run(through=TUE)
        eventually(lambda: {"X-2024-01-09.zip", "Y-2024-01-09.zip"} <= set(names(tmp_path / "out")))
    assert "holds the ledger" in cli(f"--db {sqlite_db} serve --inbox {tmp_path}", 2).err
    older = cli(f"--db {sqlite_db} export end-of-day X --output {tmp_path}/x.zip").err
    assert "2024-01-09, an older day: X has not closed 2024-01-10" in older


def test_the_outbox_puts_its_files_on_record_as_sent(office, tmp_path):
    collected(office, tmp_path / "out")
    assert [(sent.date, sent.recipients) for sent in office.ops.deliveries()] == [
        ("2024-01-09", "the outbox")
    ]


def test_files_go_out_while_the_signing_key_is_missing_and_the_checkpoint_waits(office, tmp_path):
    office.client("admin").introduce_key()
    away, waiting = (tmp_path / "key.pem").rename(tmp_path / "away.pem"), []
    assert list(collected(office, folder := tmp_path / "out", waiting.append)) == ["X-2024-01-09.zip"]
    away.rename(tmp_path / "key.pem")
    assert list(collected(office, folder, waiting.append)) == [f"checkpoint-{office.position}.json"]
    assert waiting == [1, 0]


def test_files_that_cannot_be_written_count_as_waiting(office, tmp_path):
    waiting = []
    giving = outbox(office, folder := tmp_path / "out", waiting.append)
    shutil.rmtree(folder)
    with pytest.raises((OSError, Refusal)):
        giving.look()
    assert waiting == [2]  # Tuesday's file, and its checkpoint.


def test_the_outbox_warns_when_its_checkpoints_get_another_key(office, tmp_path, caplog):
    collected(office, folder := tmp_path / "out")
    assert "another key" not in caplog.text
    (tmp_path / "key.pem").unlink()
    office.desk.run(through=WED)
    collected(office, folder)
    assert "another key" in caplog.text


def test_a_folder_that_cannot_do_its_work_says_so_until_it_can(tmp_path, monkeypatch):
    monkeypatch.setattr("indexledger.cli.folders.watching.POLL_SECONDS", 0.01)
    works = []
    with watching("inbox", (tmp_path / "in").stat, lambda: True, works.append):
        eventually(lambda: works[-1] is False)
        (tmp_path / "in").mkdir()
        eventually(lambda: works[-1] is True)
