import asyncio
import threading
from datetime import UTC, date, datetime, timedelta
from itertools import islice

import pytest

from indexledger.api.local import LocalChannel
from indexledger.api.server import hub
from indexledger.api.server.loop import on_loop
from indexledger.api.subscriptions import messages, reading
from indexledger.api.subscriptions.selection import Selection
from indexledger.api.subscriptions.updates import published_updates
from indexledger.client import Client, DeniedError, InvalidError, NotFoundError, NotYetKnownError
from indexledger.client.batches import trade_batch
from indexledger.ledger.calculation.schedule import LiveDay
from indexledger.ledger.evidence.verification import verify
from indexledger.v1.subscriptions_pb2 import UPDATE_KIND_LEVELS, SubscribeRequest, SubscribeResponse
from indexledger.v1.subscriptions_pb2_grpc import SubscriptionServiceStub
from tests.api.server.conftest import levels
from tests.desk import Desk
from tests.scenario import MON, THU, TUE, WED, action, prices
from tests.servers import Relay, eventually

FLAT = {"B": 100, "C": 100}


def history(client, *series, after=0, **options):
    return list(client.subscribe(series, after=after, until_caught_up=True, **options))


def bodies(updates):
    return [(update.index, update.WhichOneof("body")) for update in updates]


def trading_days(count):
    """From Tuesday on. Amsterdam has no holiday until the end of March."""
    days = (TUE + timedelta(days=n) for n in range(78))
    return [day for day in days if day.weekday() < 5][:count]


def test_history_comes_in_order_and_then_turns_live(any_site):
    any_site.desk.run(prices(TUE, A=130, **FLAT), through=TUE)
    subscription = any_site.client().subscribe("X", kinds="levels", after=0)
    assert levels(islice(subscription, 2)) == [("2024-01-08", "X", "1000.00"), ("2024-01-09", "X", "1100.00")]
    any_site.desk.run(prices(WED, A=70, **FLAT), through=WED)
    assert levels([next(subscription)]) == [("2024-01-10", "X", "900.00")]


def test_a_snapshot_is_the_state_of_now_and_is_followed_by_what_is_new(any_site):
    any_site.desk.run(prices(TUE, A=130, **FLAT), through=TUE)
    subscription = any_site.client().subscribe("X")
    composition = next(subscription)
    assert subscription.position is None
    divisor, close = islice(subscription, 2)
    assert [holding.instrument for holding in composition.composition.holdings] == ["A", "B", "C"]
    assert float(divisor.divisor.divisor) == 300
    assert levels([close]) == [("2024-01-09", "X", "1100.00")]
    assert composition.snapshot and divisor.snapshot and close.snapshot
    assert subscription.position == any_site.desk.position
    any_site.desk.run(prices(WED, A=70, **FLAT), through=WED)
    fresh = next(subscription)
    assert (levels([fresh]), fresh.snapshot) == ([("2024-01-10", "X", "900.00")], False)


def test_resuming_after_any_update_gives_exactly_the_rest_even_inside_a_commit(any_site):
    dividend = action(TUE, "A", "special_dividend", amount=10)
    any_site.desk.run(dividend, prices(TUE, A=90, **FLAT), prices(WED, A=99, **FLAT), through=WED)
    client = any_site.client()
    whole = history(client)
    assert bodies(whole).count(("X", "divisor")) == 2
    assert len({update.recorded_at.ToNanoseconds() for update in whole}) < len(whole) - 4
    for place, update in enumerate(whole):
        assert history(client, after=update.position) == whole[place + 1 :]


def test_series_indices_and_kinds_choose_what_comes(site):
    client = site.client()
    assert levels(history(client, "XGR")) == [("2024-01-08", "XGR", "1000.00")]
    assert [series for _, series, _ in levels(history(client, indices="X"))] == ["X", "XGR"]
    assert bodies(history(client, "Y", kinds="divisors")) == [("Y", "divisor")]
    assert bodies(history(client, kinds="compositions")) == [("X", "composition"), ("Y", "composition")]


def test_a_wrong_request_is_refused_by_name(site_with):
    client = site_with(replica_wait=0.1).client()
    with pytest.raises(NotFoundError, match="no series NOPE"):
        history(client, "NOPE")
    with pytest.raises(NotYetKnownError, match="Position 99999"):
        history(client, after=99_999)
    with pytest.raises(InvalidError, match="no kind 'ticks'"):
        history(client, kinds="ticks")


def test_a_limited_reader_gets_only_its_indices_in_notices_too(site):
    site.desk.run(prices(TUE, A=130, **FLAT), through=TUE).correct(prices(TUE, A=103))
    client = site.client("reader", "Y")
    updates = history(client)
    assert {update.index for update in updates} == {"Y", ""}
    [notice] = [update.notice for update in updates if update.HasField("notice")]
    assert [impact.series for impact in notice.series] == ["Y"]
    assert [(level.series, level.level) for level in notice.levels] == [("Y", "1030.00")]
    for hidden in ("X", "XGR", "NOPE"):
        with pytest.raises(DeniedError):
            history(client, hidden)


def test_restated_levels_come_in_the_notice_and_never_as_fresh_ones(any_site):
    dividend = action(WED, "B", "special_dividend", amount=30)
    desk = any_site.desk.run(
        prices(TUE, A=130, **FLAT), dividend, prices(WED, A=100, B=70, C=100), through=WED
    )
    client = any_site.client()
    subscription = client.subscribe("X", after=desk.position)
    proposal = desk.propose(prices(TUE, A=100))
    assert history(client, after=subscription.position) == []
    desk.approve(proposal)
    desk.run(prices(THU, A=127, B=70, C=100), through=THU)
    first, *rest = iter(lambda: u if not (u := next(subscription)).HasField("levels") else None, None)
    # The divisor was 300 × 300/330, and is now 300 × 270/300 = 270. Wednesday was 270,000 / 272.73 = 990.
    assert (first.notice.outcome, first.notice.levels_replaced) == ("restate", True)
    assert [(level.day, level.old_level, level.level) for level in first.notice.levels] == [
        ("2024-01-09", "1100.00", "1000.00"),
        ("2024-01-10", "990.00", "1000.00"),
    ]
    [divisor] = [update for update in rest if update.HasField("divisor")]
    assert (float(divisor.divisor.divisor), divisor.replayed, divisor.correction) == (270, True, proposal.id)
    fresh = levels(history(client, "X", after=first.position - 1))
    assert fresh == [("2024-01-11", "X", "1100.00")]


@pytest.mark.parametrize("outcome", ["forward", "record"])
def test_a_notice_says_so_when_levels_stand(site, outcome):
    site.desk.run(prices(TUE, A=130, **FLAT), through=TUE).correct(prices(TUE, A=100), outcome=outcome)
    [update] = history(site.client(), "X", kinds="corrections")
    assert (update.notice.outcome, update.notice.levels_replaced, update.notice.levels) == (
        outcome,
        False,
        [],
    )
    assert update.notice.summary.startswith("Published levels stand.")
    assert [impact.series for impact in update.notice.series] == ["X"]


def test_a_long_notice_comes_in_parts_that_the_client_joins(site, monkeypatch):
    days = trading_days(20)
    dividend = action(WED, "B", "special_dividend", amount=10)
    site.desk.run([prices(day, A=130, **FLAT) for day in days], dividend, through=days[-1])
    before = site.desk.position
    site.desk.correct(prices(TUE, A=100), outcome="restate")
    client = site.client()
    [whole] = history(client, kinds="corrections")
    monkeypatch.setattr(messages, "MESSAGE_BYTES", 1000)
    monkeypatch.setattr(messages, "ROWS_A_PART", 5)
    request = SubscribeRequest(kinds=["UPDATE_KIND_CORRECTIONS"], after_position=before, until_caught_up=True)
    *parts, last = SubscriptionServiceStub(client.channel).Subscribe(request)
    assert len(parts) >= 8 and all(part.continued and part.ByteSize() < 1000 for part in parts)
    assert not last.continued and last.position >= whole.position
    assert history(client, kinds="corrections") == [whole]
    assert len(whole.notice.levels) == 20 + 20 + 1


def test_heartbeats_carry_a_position_that_moves_with_events_that_are_not_for_us(site_with):
    site = site_with(heartbeat=0.05)
    stream = site.client().subscribe("X", after=site.desk.position).messages()
    assert next(stream).caught_up
    site.desk.record(prices(TUE, A=130, **FLAT))
    beat = next(message for message in stream if message.position == site.desk.position)
    assert not beat.updates
    site.desk.calculate(TUE)
    assert levels(history(site.client(), "X", after=beat.position)) == [("2024-01-09", "X", "1100.00")]


def test_commits_of_another_process_reach_subscribers(any_site):
    subscription = any_site.client().subscribe("Y", kinds="levels")
    next(subscription)
    with Desk(any_site.db) as other:
        other.run(prices(TUE, A=130, **FLAT), through=TUE)
    assert levels([next(subscription)]) == [("2024-01-09", "Y", "1300.00")]


def test_a_round_of_every_index_is_one_message(site, clock):
    clock.now = datetime(2024, 1, 9, 8, 0, 2, tzinfo=UTC)
    stream = site.client().subscribe(kinds="levels").messages()
    next(stream)
    batch = trade_batch(list("ABC"), [clock.now - timedelta(seconds=3)] * 3, ["130", "100", "100"])
    [answer] = site.client("feed").ingest([batch])
    assert answer.recorded == 3
    LiveDay(site.desk.ledger).step()
    updates = next(message.updates for message in stream if message.updates)
    expected = [
        ("2024-01-09", "X", "1100.00"),
        ("2024-01-09", "XGR", "1100.00"),
        ("2024-01-09", "Y", "1300.00"),
    ]
    assert levels(updates) == expected
    assert updates[0].levels.time.ToDatetime(UTC) == datetime(2024, 1, 9, 8, tzinfo=UTC)
    assert updates[0].levels.levels[0].status == "opening"
    now = list(site.client().subscribe("Y", kinds="levels", until_caught_up=True))
    assert levels(now) == [("2024-01-08", "Y", "1000.00"), ("2024-01-09", "Y", "1300.00")]


def test_subscribers_that_join_stall_or_are_cut_off_while_days_close_miss_nothing(
    any_site, clock, monkeypatch
):
    monkeypatch.setattr(hub, "MOST_BATCHES", 2)
    monkeypatch.setattr(reading, "PAGE", 3)
    clock.now = datetime(2024, 4, 1, tzinfo=UTC)
    days, seen = trading_days(24), []
    expected = [(str(day), "Y", f"{1000 + 10 * n}.00") for n, day in enumerate([MON, *days])]
    with Relay(any_site.server.address) as relay:
        client = any_site.client(address=relay.address)

        def follow():
            with client.subscribe("Y", kinds="levels", after=0, patience=30) as subscription:
                seen.append(levels(islice(subscription, len(expected))))

        followers = [threading.Thread(target=follow) for _ in days]
        for n, (day, follower) in enumerate(zip(days, followers, strict=True), 1):
            follower.start()
            any_site.desk.run(prices(day, A=100 + n, **FLAT), through=day)
            if n % 5 == 0:
                relay.cut()
        for follower in followers:
            follower.join(60)
    assert seen == [expected] * len(days)


def test_a_subscriber_that_takes_nothing_holds_up_nobody_and_later_gets_everything(site, clock, monkeypatch):
    monkeypatch.setattr(hub, "MOST_BATCHES", 2)
    clock.now = datetime(2024, 4, 1, tzinfo=UTC)
    quick = site.client().subscribe("Y", kinds="levels")
    next(quick)
    received, taking, now = [], threading.Event(), site.desk.position

    async def write(message):
        while not taking.is_set():
            await asyncio.sleep(0.01)
        received.extend(SubscribeResponse.FromString(message).updates)

    only_y = Selection(frozenset({UPDATE_KIND_LEVELS}), frozenset("Y"), frozenset("Y"))
    serving = site.server.hub.serve(
        reading.Start(only_y, site.desk.ledger.log.mark(now), now, []), write, until_caught_up=False
    )
    stalled = on_loop(serving)
    eventually(lambda: len(site.server.hub) == 2)
    sent = []
    for day in trading_days(8):
        site.desk.run(prices(day, A=100, **FLAT), through=day)
        sent.append(next(quick))
    assert site.server.hub.lag() >= sent[-1].position - now
    assert len(site.server.hub._batches) == 2
    taking.set()
    eventually(lambda: len(received) >= len(sent))
    stalled.cancel()
    assert received == sent


def test_a_subscriber_that_leaves_or_vanishes_is_cleaned_up(site_with):
    site = site_with(keepalive=0.3)
    with Relay(site.server.address) as relay:
        leaving, vanishing = site.client().subscribe(), site.client(address=relay.address).subscribe()
        next(leaving), next(vanishing)
        assert len(site.server.hub) == 2
        leaving.close()
        eventually(lambda: len(site.server.hub) == 1)
        relay.flowing.clear()
        eventually(lambda: len(site.server.hub) == 0, patience=15)


def test_a_ledger_in_this_process_gives_the_same_updates(site):
    site.desk.run(prices(TUE, A=130, **FLAT), through=TUE).correct(prices(TUE, A=103))
    with Client.over(LocalChannel(site.db, "fund1", "reader")) as local:
        assert history(local) == history(site.client())
        subscription = local.subscribe("Y", kinds="levels")
        assert levels([next(subscription)]) == [("2024-01-09", "Y", "1030.00")]
        site.desk.run(prices(WED, A=70, **FLAT), through=WED)
        assert levels([next(subscription)]) == [(str(date(2024, 1, 10)), "Y", "700.00")]


def test_a_read_that_spans_a_rebuild_misses_nothing(any_site):
    ledger = any_site.desk.ledger
    with ledger.log.read() as connection:
        ledger.rebuild()
        events, _ = published_updates(connection, 0, any_site.desk.position, 100, [UPDATE_KIND_LEVELS], None)
    assert [update.index for update in events] == ["X", "Y"]
    verify(ledger)
