"""Closes that stay in columns give the events, counts, warnings and refusals of those that go one by one."""

import random
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest

from indexledger.domain.errors import Refusal
from indexledger.ledger.imports.importing import import_filings
from indexledger.projections.catalog import catalog
from tests.desk import OPS, Desk, filings
from tests.feeds.closes.both_ways import read
from tests.scenario import action, by_shares, definition, instrument, prices, reference

BASE = date(2023, 12, 18)
DAYS = [day for n in range(25) if (day := BASE + timedelta(n)).weekday() < 5]  # With three holidays.
NAMES = "DBACE"


def close(name, day):
    return f"{50 if name == 'B' and day >= DAYS[12] else 100 + day.day % 3}.00"


def file_of(chance, names, days):
    """Mostly the true closes, with a few that are missing, far off, changed or written another way."""
    odd = lambda: chance.choice(["170.00", "100.5", "100.0", "125.00"])  # noqa: E731
    rows = [(day, name) for day in days for name in names if chance.random() > 0.05]
    chance.shuffle(rows)
    volume = chance.choice([lambda: "", lambda: "", lambda: "10"])
    lines = (f"{d},{n},{odd() if chance.random() < 0.02 else close(n, d)},{volume()}\n" for d, n in rows)
    return ("date,instrument,close,volume\n" + "".join(lines)).encode()


def imported(desk, datas, beside, in_columns):
    given = [each for at, data in enumerate(datas) for each in read(data, in_columns, name=f"{at}.csv")]
    try:
        with desk.ledger.write(OPS) as commit:
            done = import_filings(commit, [*given, *filings(*beside)])
    except Refusal as refusal:
        return str(refusal), 0
    changes = [(change.old, change.new, change.place) for change in done.changes]
    return replace(done, changes=changes), done.changes.closes.count + done.changes.closes.known


def history(seed, in_columns):
    chance, told, by_columns = random.Random(seed), [], 0
    with Desk(clock=lambda: datetime(2024, 2, 1, tzinfo=UTC)) as desk:
        desk.run(
            [*map(instrument, "ABCD"), instrument("E", "USD", "US", "XNYS")],
            [definition(base_date=BASE), by_shares(BASE, A=1, B=1), prices(BASE, A=100, B=100)],
            action(DAYS[12], "B", "split", new=2, held=1),
            action(DAYS[10], "C", "split", new=3, held=1),
            reference(DAYS[9], "C", alias="D") if seed % 4 == 0 else [],
            through=BASE,
        )
        desk.record(prices(DAYS[8], D=100))
        desk.record(prices(DAYS[8], D=100), withdraw=True)
        for _ in range(4):
            days = DAYS[chance.randrange(6) : chance.randint(8, len(DAYS))]
            groups = chance.choice([[NAMES], [NAMES], ["CD"], ["AB", "CDE"], ["ABC", "CE"], ["ABCZ"]])
            beside = chance.choice(
                [[], [], [prices(DAYS[7], E=101)], [action(DAYS[3], "D", "dividend", amount=40)]]
            )
            answer, count = imported(
                desk, [file_of(chance, names, days) for names in groups], beside, in_columns
            )
            told.append(answer)
            by_columns += count
            if chance.random() < 0.4:
                desk.calculate(chance.choice(DAYS[:10]))
        with desk.ledger.read() as view:
            return told, view.reader.where(catalog.c.position > 1), by_columns


@pytest.mark.parametrize("seed", range(12))
def test_both_ways_give_the_same(seed):
    *in_columns, count = history(seed, True)
    assert [*in_columns, 0] == list(history(seed, False))
    assert count or seed % 4 == 0  # A name that has passed on sends its days the careful way.
