"""`verify` and evidence packs work the alerts out again."""

import csv
import io
import zipfile

import pytest

from indexledger.domain.errors import Corrupt
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.packs.checking import check_pack
from indexledger.ledger.packs.exporting import export_pack
from tests.ledger.alerts.records import closes, confirm, investigate
from tests.ledger.evidence.test_verification import events_of, forged
from tests.scenario import MON, THU, TUE, WED, prices, worked_example


@pytest.fixture
def flagged(desk):
    return desk.run(worked_example(), closes(TUE, A=50), through=TUE)


@pytest.fixture
def confirmed(desk):
    desk.record(worked_example(), closes(TUE, A=2500))
    desk.calculate(TUE)
    confirm(desk, 1)
    assert desk.calculate(TUE).stops == []
    return desk


def without(events, *names):
    """Events name each other by position, so one that says nothing takes each place."""
    filler = next(event for event in events if event.HasField("file_imported"))
    for event in events:
        if event.WhichOneof("payload") in names:
            when = event.recorded_at.ToNanoseconds()
            event.CopyFrom(filler)
            event.recorded_at.FromNanoseconds(when)
    return events


def fails(events, message):
    with forged(events) as copy, pytest.raises(Corrupt, match=message):
        verify(copy)


def test_the_same_events_written_afresh_pass(confirmed):
    with forged(events_of(confirmed.ledger)) as copy:
        assert verify(copy).closes == 2


def test_a_dropped_alert_is_found(flagged):
    fails(without(events_of(flagged.ledger), "alert_raised", "alert_reached"), "its alert is missing")


def test_a_close_past_a_hold_that_nobody_confirmed_is_found(confirmed):
    fails(without(events_of(confirmed.ledger), "alert_confirmed"), "nobody had confirmed")


def test_a_level_that_went_out_without_its_mark_is_found(flagged):
    events = events_of(flagged.ledger)
    for event in events:
        del event.unconfirmed[:]
    fails(events, "rest on an open alert are: X")


def test_an_alert_that_is_called_resolved_while_its_input_stands_is_found(flagged):
    confirm(flagged, 1)
    events = events_of(flagged.ledger)
    events[-1].alert_resolved.ParseFromString(events[-1].alert_confirmed.SerializeToString())
    fails(events, "neither superseded nor corrected")


def test_a_pack_shows_its_alerts_and_checks(confirmed, tmp_path):
    confirmed.run(closes(WED, A=2500, B=50), closes(THU, A=2500, B=50), through=THU)
    investigate(confirmed, THU)
    with open(tmp_path / "pack.zip", "wb") as out:
        export_pack(confirmed.ledger, "X", MON, THU, tmp_path / "key", out)
    assert check_pack(tmp_path / "pack.zip").closes == 4
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        rows = list(csv.DictReader(io.StringIO(pack.read("tables/alerts.csv").decode())))
    assert [(row["check"], row["state"]) for row in rows] == [
        ("jump", "confirmed"),
        ("jump", "open"),
        ("investigation", "open"),
    ]


@pytest.mark.parametrize("outcome", ["restate", "forward", "record"])
def test_a_dropped_alert_of_a_correction_is_found(desk, outcome):
    desk.run(worked_example(), closes(TUE, A=115), closes(WED, A=130), through=WED)
    desk.correct(prices(TUE, A=100), outcome=outcome)
    fails(without(events_of(desk.ledger), "alert_raised", "alert_reached"), "its alert is missing")
