"""Alerts, as the clients of a server meet them."""

from urllib.request import ProxyHandler, build_opener

import pytest

from indexledger.client import DeniedError, InvalidError
from tests.ledger.alerts.records import closes
from tests.scenario import TUE, WED, action
from tests.servers import eventually


def history(client, *series, **options):
    return list(client.subscribe(series, after=0, until_caught_up=True, **options))


def marks(updates):
    return [(u.day, level.unconfirmed) for u in updates for level in u.levels.levels]


def test_subscribers_get_the_mark_with_the_level_and_can_ask_to_hear_when_it_changes(any_site):
    any_site.desk.run(closes(TUE, B=50), through=TUE)
    reader = any_site.client()
    assert marks(history(reader, "X")) == [("2024-01-08", False), ("2024-01-09", True)]
    assert marks(history(reader, "Y")) == [("2024-01-08", False), ("2024-01-09", False)]
    assert marks(reader.subscribe("X", until_caught_up=True)) == [("2024-01-09", True)]
    changes = reader.subscribe("X", kinds="alerts", after=0)
    assert next(changes).alert.state == "open"
    any_site.client("operations").confirm_alerts(1, reason="a profit warning")
    heard = next(changes).alert
    assert (heard.id, heard.state, heard.spans[0].first) == (1, "confirmed", "2024-01-09")
    assert marks(reader.subscribe("X", until_caught_up=True)) == [("2024-01-09", False)]
    assert not any(update.HasField("alert") for update in history(reader, "X"))
    assert history(reader, "Y", kinds="alerts") == []


def test_a_hold_that_was_confirmed_reaches_subscribers_as_confirmed(site):
    site.desk.record(closes(TUE, B=2500))
    assert site.desk.insist(TUE) == []
    assert [update.alert.state for update in history(site.client(), "X", kinds="alerts")] == ["confirmed"]


def test_a_snapshot_has_the_alerts_that_are_open(site):
    site.desk.run(closes(TUE, B=50, C=50), closes(WED, B=50, C=50), through=WED)
    site.client("operations").confirm_alerts(1, reason="a profit warning")
    updates = site.client().subscribe("X", kinds="alerts", until_caught_up=True)
    assert [(u.alert.id, u.alert.spans[0].first) for u in updates] == [(2, "2024-01-09")]


def test_an_investigation_is_a_notice_to_the_subscribers_of_that_series(site):
    site.desk.run(closes(TUE), through=TUE)
    assert site.client("operations").raise_alert("XGR", TUE, "a dividend may be missing").state == "open"
    reader = site.client()
    [notice] = [update.notice for update in history(reader, "XGR", kinds="corrections")]
    assert (notice.outcome, notice.reason, notice.levels_replaced) == (
        "investigation",
        "a dividend may be missing",
        False,
    )
    assert history(reader, "Y", kinds="corrections") == []
    assert any(update.HasField("notice") for update in reader.subscribe("XGR", until_caught_up=True))
    assert [level.unconfirmed for level in reader.levels("XGR")] == [False, True]
    with pytest.raises(InvalidError, match="still to come"):
        site.client("operations").raise_alert("X", "2024-02-01", "too soon")


def test_a_limited_reader_sees_only_what_reaches_its_indices(site):
    site.desk.run(closes(TUE, A=50, B=50), through=TUE)
    reader = site.client("reader", "Y")
    assert [(a.instrument, list(a.indices)) for a in reader.alerts()] == [("A", ["Y"])]
    assert [list(item.indices) for item in reader.attention() if item.kind == "alert"] == [["Y"]]
    with pytest.raises(DeniedError):
        reader.alerts("X")


def test_alerts_follow_late_indices_in_attention_and_one_cause_is_one_item(site):
    site.desk.run(closes(TUE, B=50), action(WED, "A", "suspension"), through=TUE)
    site.desk.record(closes(WED, B=50)[1:])
    site.desk.calculate(WED, allow_gaps=True)
    items = [
        (item.kind, item.instrument, list(item.indices)) for item in site.client("operations").attention()
    ]
    assert items[:2] == [("overdue_index", "", ["X"]), ("overdue_index", "", ["Y"])]
    assert items[2:] == [("alert", "B", ["X"]), ("decision_due", "A", ["X", "Y"])]


def test_open_alerts_are_a_metric(site_with):
    site = site_with(metrics="127.0.0.1:0")

    def shows(count):
        with build_opener(ProxyHandler({})).open(f"http://{site.server.metrics_address}/metrics") as page:
            return f'indexledger_open_alerts{{action="hold",check="jump"}} {count}.0' in page.read().decode()

    site.desk.record(closes(TUE, B=10_000))
    assert site.client("operations").calculate(TUE).stops
    eventually(lambda: shows(1))
    site.client("operations").confirm_alerts(all=True, reason="it is right")
    eventually(lambda: shows(0))
