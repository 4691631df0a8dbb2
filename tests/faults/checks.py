"""What must hold between the log and what its users were told."""

from collections import Counter
from datetime import UTC, datetime, timedelta

LEVELS = ("day_closed", "levels_published")
OTHER_UPDATES = ("composition_changed", "divisor_changed", "correction_applied")


def check_writes(events, batches, commands):
    trades, made = Counter(), Counter()
    for event in events:
        if event.HasField("ticks_recorded"):
            trades[event.request_id] += event.ticks_recorded.count
        made[event.request_id, event.WhichOneof("payload")] += 1
    assert trades == batches, "The trades on record are not those acknowledged."
    assert {made[key] for key in commands} <= {1}, "A command is missing, or there twice."


def check_subscribers(events, hashes, seen):
    named = [(event, event.WhichOneof("payload")) for event in events]
    fresh = [event for event, name in named if name in LEVELS and not event.replayed]
    everything = sorted(e.position for e in fresh + [event for event, name in named if name in OTHER_UPDATES])
    of_x = [event.position for event in fresh if event.stream == "index/X"]
    for name, marks in seen.items():
        received = [mark for mark in marks if mark[0] <= events[-1].position]
        expected = of_x if name == "levels of X" else everything
        assert [position for position, _ in received] == expected, f"A gap or a repeat for: {name}."
        assert all(hashes[position] == digits for position, digits in received), (
            f"A lost update kept by: {name}."
        )


def check_times(events):
    """Whatever the servers' clocks said."""
    now = datetime.now(UTC) + timedelta(seconds=1)
    for event in events:
        published = event.levels_published.time.ToDatetime(UTC)
        assert published <= event.recorded_at.ToDatetime(UTC) <= now, f"Position {event.position} is early."
