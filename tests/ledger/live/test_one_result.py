from datetime import timedelta
from decimal import Decimal
from random import Random

from sqlalchemy import select

from indexledger.domain.arithmetic import exactly
from indexledger.projections.rounds import controls, rounds
from indexledger.projections.ticks import tick_events, tick_files
from tests.ledger.live.trading_day import TradingDay, at, ticks
from tests.scenario import TUE, variant, worked_example

FACTS = worked_example(variant("XG", "gross_return"), variant("XD", "decrement", "XG", rate=0.045))


def test_a_file_gives_the_same_levels_as_the_same_ticks_live():
    random = Random(1)
    seconds = sorted(random.choice([0, 30_300]) + random.randrange(-20, 420) for _ in range(200))
    trades = [
        (
            at("09:00") + timedelta(seconds=s),
            random.choice("ABCD"),
            random.randrange(9000, 11000) / 100,
            str(n),
        )
        for n, s in enumerate(seconds)
    ]
    with TradingDay(facts=FACTS) as live, TradingDay(facts=FACTS, now=at("23:00")) as filed:
        for trade in trades:
            live.now = trade[0] - timedelta(microseconds=1)
            live.day.step()
            live.send(trade)
        live.step("18:00")
        filed.load(ticks(*trades))
        filed.calculate(TUE)
        for series in ("X", "XG", "XD"):
            ours, theirs = ([(r.time, r.exact, r.status) for r in f.intraday(series)] for f in (live, filed))
            assert (len(ours), ours, live.exact(series)) == (2041, theirs, filed.exact(series))


def test_disordered_and_cancelled_trades_give_the_levels_of_a_plain_search():
    random, standing, expected = Random(2), {}, []
    with TradingDay() as trading:
        for number in range(60):
            trading.now = at("09:00") + timedelta(seconds=15 * number)
            sent = [
                (
                    trading.now + timedelta(seconds=5 * random.randrange(-9, 5)),
                    random.choice("ABC"),
                    random.randrange(90, 110),
                    f"{number}-{n}",
                )
                for n in range(random.randrange(4))
            ]
            standing.update({trade[3]: trade for trade in sent})
            gone = [standing.pop(key) for key in list(standing)[-8:] if random.random() < 0.1]
            assert not trading.send(*sent, cancellations=[(trade[1], trade[3]) for trade in gone]).rejected
            trading.day.step()
            known = sorted((t for t in standing.values() if t[0] <= trading.now), key=lambda t: t[0])
            with exactly():
                expected.append(
                    sum((dict.fromkeys("ABC", 100) | {t[1]: t[2] for t in known}).values()) / Decimal("0.3")
                )
        assert [level.exact for level in trading.intraday()] == expected


def test_levels_are_read_in_pages_and_as_known_at_a_position():
    with TradingDay() as trading:
        trading.step("09:00:15")
        position = trading.position
        trading.step("09:01:00")
        assert len(trading.intraday(known_at=position)) == 2
        assert list(trading.rounds(after=at("09:00:15"), limit=2)) == ["09:00:30", "09:00:45"]


def test_the_projections_rebuild_to_the_same_rows(db):
    def rows():
        with trading.ledger.read() as view:
            tables = (tick_events, tick_files, rounds, controls)
            return [sorted(view.connection.execute(select(table))) for table in tables]

    with TradingDay(db, now=at("09:00:10")) as trading:
        trading.load(ticks(("09:00:01", "A", 103, "1")))
        trading.send(rates=[(at("09:00"), "USD", "1.1")], cancellations=[("A", "1")])
        trading.control("09:00:11", "indicative")
        trading.step("09:00:15")
        before = rows()
        trading.ledger.rebuild()
        assert (rows(), [len(table) for table in before]) == (before, [3, 1, 2, 1])
