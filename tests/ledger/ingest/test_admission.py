from dataclasses import replace
from datetime import timedelta
from random import Random

import pytest

from indexledger.client.batches import trade_batch
from indexledger.domain.errors import AlreadyExists, Invalid, NeedsCorrection, OverLimit
from indexledger.ledger.ingest.ingestor import ingest_now
from indexledger.ledger.ticks import id_ranges, register
from indexledger.projections.catalog import catalog
from indexledger.v1.live_pb2 import IngestRequest
from tests.ledger.live.trading_day import FEED, TradingDay, at, ticks
from tests.scenario import MON, TUE, WED, D, instrument, worked_example

TRADES = [("09:00:01", "A", 103, "1"), ("09:00:02", "B", 100.5, "1"), ("09:00:03", "A", 101, "T-007")]


@pytest.fixture
def trading():
    with TradingDay(now=at("18:00", WED)) as trading:
        yield trading


def test_trades_sent_again_change_nothing_however_they_are_batched(db):
    with TradingDay(db, now=at("10:00")) as trading:
        assert trading.send(*TRADES).recorded == 3
        position = trading.position
        assert trading.send(TRADES[0], TRADES[0]).unchanged == 2
        trading.restart()
        assert trading.load(ticks(TRADES[2]), ticks(*TRADES[:2])).unchanged == 3
        assert trading.position == position


def test_an_id_is_one_trades_only_within_its_instrument_and_day(trading):
    trading.send(("09:00:01", "A", 103, "7"))
    others = [("09:00:01", "B", 103, "7"), ("09:00:01", "A", 103, "07"), (at("09:00:01", WED), "A", 103, "7")]
    assert trading.send(*others, ("09:00:02", "A", 103, "6")).recorded == 4


def test_the_same_id_with_other_content_points_to_a_correction(trading):
    trading.send(*TRADES)
    answer = trading.send(("15:00:00", "A", 103, "1"), ("10:00", "C", 1, "9"), ("10:00", "C", 2, "9"))
    assert (answer.recorded, [rejected.place for rejected in answer.rejected]) == (1, [0, 2])
    with pytest.raises(NeedsCorrection, match=r"ticks.csv, line 2: trade 1 of A .* correction propose ticks"):
        trading.load(ticks(("09:00:01", "A", 104, "1")))


def test_trades_without_ids_are_repeats_only_in_the_same_file_or_request(trading):
    twins = [("09:00:01", "A", 103)] * 2
    assert trading.load(ticks(*twins)).recorded == 2
    assert trading.load(ticks(*twins)).unchanged == 2
    assert trading.load(ticks(("09:00:01", "B", 103))).recorded == 1  # The same bytes, with --instrument B.
    assert trading.load(ticks(*twins), sha256="2" * 64).recorded == 2
    assert trading.send(*twins, request_id="r1") == trading.send(*twins, request_id="r1")
    assert len(trading.calculate(TUE).stops) + len(trading.listed()) == 7
    with pytest.raises(AlreadyExists):
        trading.send(twins[0], request_id="r1")


@pytest.mark.parametrize("searched", [0, 1000], ids=["by hash", "by range"])
@pytest.mark.parametrize("collide", [False, True])
def test_ids_in_any_order_are_each_recorded_once(trading, monkeypatch, searched, collide):
    monkeypatch.setattr(register, "MOST_BLOCKS_SEARCHED", searched)
    monkeypatch.setattr(id_ranges, "STRETCH_BLOCKS", 2)
    if collide:
        monkeypatch.setattr(id_ranges, "_hashes", lambda trades: trades.number % 2)
    random, known = Random(5), {}
    for _ in range(25):
        sent, expected = [], [0, 0, 0]
        for _ in range(12):
            key = random.choice("ABC"), random.choice(["", "x", "0"]) + str(random.randrange(25))
            content = at("09:00") + timedelta(seconds=random.randrange(2)), random.choice([100, 100.25])
            expected[0 if key not in known else 1 if known[key] == content else 2] += 1
            known.setdefault(key, content)
            sent.append((content[0], key[0], content[1], key[1]))
        answer = trading.send(*sent)
        assert [answer.recorded, answer.unchanged, len(answer.rejected)] == expected


def test_bad_ticks_are_rejected_by_their_place_and_kept_with_the_reason(db):
    with TradingDay(db, now=at("09:00:10")) as trading:
        answer = trading.send(
            ("09:00:01", "NO\x00PE", 1),
            ("09:00:01", "A", 103),
            ("09:00:02", "A", 0),
            (at("09:00", WED), "A", 200),
            (1_704_787_200_000, "A", 200),
            ("09:00:03", "A", 200, "a\nb"),
            rates=[(at("09:00"), "USD", "-1")],
            cancellations=[("A", "404")],
        )
        causes = [
            "unknown instrument",
            "above zero",
            "future",
            "nanoseconds",
            "control",
            "rate",
            "no such trade",
        ]
        assert [rejected.place for rejected in answer.rejected] == [0, 2, 3, 4, 5, 0, 0]
        assert all(cause in rejected.reason for cause, rejected in zip(causes, answer.rejected, strict=True))
        with trading.ledger.read() as view:
            [kept] = view.reader.where(catalog.c.name == "input_disregarded")
        assert (kept.input_disregarded.inputs[:], kept.actor.account) == (answer.rejected[:], "feed1")
        trading.step("09:00:15")
        assert list(trading.rounds().items())[-1] == ("09:00:15", ("1010.00", "pre_opening"))


def test_one_bad_line_refuses_the_whole_file(trading):
    position = trading.position
    with pytest.raises(Invalid, match=r"ticks\.csv, line 3: unknown instrument Z"):
        trading.load(ticks(*TRADES), ticks(("10:00", "A", 1), ("10:00", "Z", 1)))
    assert (trading.position, trading.load(ticks(*TRADES)).recorded) == (position, 3)


def test_an_instrument_may_be_named_by_its_isin():
    facts = worked_example()
    facts[0] = instrument("A", isin="NL0000009538")
    with TradingDay(facts=facts, now=at("10:00")) as trading:
        answer = trading.send(("09:00", "NL0000009538", 103, "1"), ("09:00", "A", 103, "1"))
        assert (answer.recorded, answer.unchanged) == (1, 1)


@pytest.mark.parametrize(
    ("fields", "refusal"),
    [
        ({"time": [1], "instrument": [0], "instruments": ["A"]}, Invalid),
        ({"scale": 19}, Invalid),
        ({"time": [1] * 50_001}, OverLimit),
    ],
)
def test_a_malformed_batch_is_refused_whole(trading, fields, refusal):
    with pytest.raises(refusal):
        ingest_now(trading.ledger, FEED, IngestRequest(**fields))


def test_a_place_outside_the_list_of_instruments_is_rejected(trading):
    sent = trade_batch([0, 1, -1], [at("09:00")] * 3, [1, 1, 1], names=["A"])
    assert [rejected.place for rejected in ingest_now(trading.ledger, FEED, sent).rejected] == [1, 2]


def test_trades_for_a_closed_day_are_late_and_change_nothing(trading):
    result = trading.load(ticks(("12:00", "A", 50), day=MON))
    assert (result.recorded, result.late, len(result.warnings), trading.levels()) == (1, 1, 1, ["1000.00"])


def test_an_index_launches_on_the_last_trades_of_its_base_date():
    with TradingDay(facts=worked_example()[:6], through=None, now=at("18:00", WED)) as trading:
        trading.load(ticks(*[("17:00", name, 50) for name in "ABC"], day=MON), ticks(("10:00", "A", 53)))
        assert trading.calculate(TUE).stops == []
        assert (trading.levels(), trading.divisors()[0][1], trading.rounds(day=MON)) == (
            ["1000.00", "1020.00"],
            150,
            {},
        )


def test_an_index_lists_its_own_ticks_page_by_page(trading):
    trading.load(ticks(TRADES[0], ("09:00:01", "D", 5), TRADES[1]), replace(ticks(TRADES[2]), line=None))
    trading.calculate(TUE)
    trading.send(("12:00", "A", 1))  # After the close.
    pages = [trading.listed(limit=1)]
    pages.append(trading.listed(after=pages[0][0].cursor))
    found = [[(tick.instrument, tick.price, tick.trade_id) for tick in page] for page in pages]
    assert found == [[("A", 103, "1")], [("B", D(100.5), "1"), ("A", 101, "T-007")]]


def test_a_cancellation_reads_only_the_blocks_near_its_id_when_ids_count_by_instrument(trading, monkeypatch):
    monkeypatch.setattr(id_ranges, "STRETCH_BLOCKS", 1)
    blocks = [
        trading.send(
            ("09:00", "A", 1, str(n)), ("09:00", "B", 1, str(1000 + n)), ("09:00", "C", 1, str(500 + n))
        ).position
        for n in range(20)
    ]
    with trading.ledger.write(FEED) as commit:
        seen = commit.view.reader.seen = set()
    assert trading.send(cancellations=[("C", "507", TUE)]).cancelled == 1
    assert seen & set(blocks) == {blocks[7]}


def test_an_instrument_counts_from_when_it_is_imported(trading):
    assert trading.send(("09:00", "E", 1)).rejected
    trading.record(instrument("E"))
    assert trading.send(cancellations=[("A", "1")]).rejected
    assert trading.send(("09:00", "E", 1)).recorded == 1
