from datetime import date

from indexledger.domain.checks.alerts import AlertRaised, Alerts, Effect
from indexledger.domain.checks.findings import Check, Finding
from indexledger.domain.index.events import Phase
from tests.scenario import MON, THU, TUE, WED


def reached(*steps):
    alerts = Alerts()
    alerts.apply(AlertRaised(1, Finding(Check.STALE, "stale A", TUE, "A", "A has no new price")), 1)
    for position, (index, day, effect) in enumerate(steps, 2):
        alerts.apply(alerts.by_id[1].reaching(index, day, Phase.CLOSE, effect), position)
    return alerts


def test_one_alert_goes_its_own_way_in_each_index():
    alerts = reached(
        *((index, TUE, Effect.NOTICED) for index in "WXYZ"),
        ("X", TUE, Effect.LASTING),
        ("Y", TUE, Effect.LASTING),
        ("Z", TUE, Effect.FLAGGED),
        ("X", THU, Effect.LIFTED),
    )
    alert = alerts.by_id[1]
    assert list(alert.indices) == ["W", "X", "Y", "Z"]
    assert [reach.index for reach in alert.waiting] == ["W"]
    assert [(span.index, span.last) for span in alert.spans] == [("X", WED), ("Y", date.max), ("Z", TUE)]
    covered = {index: [day for day in (MON, TUE, WED, THU) if alert.covers(index, day)] for index in "WXYZ"}
    assert covered == {"W": [], "X": [TUE, WED], "Y": [TUE, WED, THU], "Z": [TUE]}
    assert [index for index in "WXYZ" if alerts.under_way(index)] == ["W", "Y"]


def test_resolving_it_frees_every_index_and_confirming_it_does_not():
    steps = [("X", TUE, Effect.LASTING), ("Y", TUE, Effect.LASTING)]
    confirmed, resolved = reached(*steps), reached(*steps)
    confirmed.apply(confirmed.by_id[1].confirmation("it is right"), 9)
    resolved.apply(resolved.by_id[1].resolution("put right"), 9)
    assert [len(confirmed.under_way(index)) for index in "XY"] == [1, 1]
    assert [len(resolved.under_way(index)) for index in "XY"] == [0, 0]
