from datetime import date

from indexledger.api.subscriptions.updates import updates_of
from indexledger.v1.events_pb2 import Event
from tests.api.access.test_visibility import CUT_OFF, WEIGHTED, office, reviewing  # noqa: F401

HOLDINGS = [{"instrument": "A", "shares": "5"}]
CANDIDATES = [{"instrument": "A", "selected": True}, {"instrument": "B"}]


def test_what_a_review_has_not_announced_reaches_no_subscriber():
    hidden = [
        Event(review_decided={"holdings": HOLDINGS}),
        Event(selection_revised={"candidates": CANDIDATES, "announced": False}),
        Event(shares_set={"holdings": HOLDINGS}),
        Event(pending_adjusted={"holdings": HOLDINGS, "announced": False}),
    ]
    assert updates_of(hidden) == []


def test_each_announcement_shows_only_what_is_public_at_its_stage():
    events = [
        Event(selection_announced={"selected": ["B"], "joiners": ["B"]}),
        Event(selection_revised={"candidates": CANDIDATES, "holdings": HOLDINGS, "announced": True}),
        Event(weights_announced={"holdings": HOLDINGS, "weights": {"A": "1"}}),
        Event(pending_adjusted={"holdings": HOLDINGS, "announced": True}),
        Event(review_effected={"leavers": ["C"]}),
    ]
    shown = [(u.review.stage, u.review.selected, len(u.review.holdings)) for u in updates_of(events)]
    assert shown == [
        ("selection", ["B"], 0),
        ("revision", ["A"], 0),
        ("weights", ["A"], 1),
        ("adjustment", ["A"], 1),
        ("effected", [], 0),
    ]


def test_proposals_and_corrections_that_touch_nothing_published_have_no_notice():
    touching = {"affected": ["X"]}
    events = [
        Event(correction_proposed={"report": touching}),
        Event(correction_applied={"outcome": "record", "reason": "B's shares, for the coming review"}),
    ]
    assert updates_of(events) == []


def test_a_snapshot_has_the_announcements_of_a_review_under_way_and_nothing_ahead_of_them(reviewing):  # noqa: F811
    def announced(**options):
        updates = reviewing.ops.subscribe(kinds="reviews", until_caught_up=True, **options)
        return [(update.review.stage, update.review.joiners, update.review.leavers) for update in updates]

    reviewing.ops.calculate(CUT_OFF)
    assert announced() == announced(after=0) == []
    reviewing.ops.calculate(WEIGHTED)
    assert announced() == announced(after=0) == [("selection", ["C"], ["B"]), ("weights", ["C"], ["B"])]
    reviewing.ops.calculate(date(2024, 1, 22))
    assert (announced(), announced(after=0)[2:]) == ([], [("effected", ["C"], ["B"])])
