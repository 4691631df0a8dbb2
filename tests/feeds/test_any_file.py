"""One table in many forms reads back the same, and any bytes end in a result or a refusal."""

import csv
import gzip
import io
import random
from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexledger.domain.errors import Refusal
from indexledger.domain.facts import validity
from indexledger.domain.facts.kinds import Price
from indexledger.feeds.files import KINDS, read_file
from tests.feeds.samples import CLEAN, as_bytes, facts, parquet, workbook, zipped
from tests.feeds.ticks import test_files

PRICES = st.lists(
    st.builds(
        Price,
        st.dates(date(1990, 1, 1), date(2040, 1, 1)),
        st.sampled_from(["PHIA.AS", "NA", "007", "Sté A", "NL0000009538"]),
        st.builds(
            lambda units, places: Decimal(units).scaleb(-places), st.integers(1, 10**7), st.integers(0, 4)
        ),
        st.none() | st.integers(0, 10**10).map(Decimal),
    ),
    min_size=1,
    max_size=6,
    unique_by=lambda price: price.identity,
)
HEADERS = [["date", "instrument", "close", "volume"], ["DATUM", "Fonds", " Slotkoers", "Aantal"]]
DATES = {"%Y-%m-%d": None, "%d/%m/%Y": "dmy", "%m/%d/%Y": "mdy", "%d.%m.%y": "dmy", "%b %d, %Y": None}
FORMS = st.fixed_dictionaries(
    {
        "header": st.sampled_from(HEADERS),
        "order": st.permutations(range(4)),
        "delimiter": st.sampled_from(",;\t"),
        "marks": st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")]),
        "dates": st.sampled_from(list(DATES)),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "line_end": st.sampled_from(["\n", "\r\n"]),
        "null": st.sampled_from(["", "null", "N/A"]),
        "title": st.sampled_from([[], [["Closing prices"], []]]),
        "footer": st.sampled_from([[], [[], ["Source: a vendor"]]]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "pack": st.sampled_from([bytes, gzip.compress, lambda data: zipped({"p.csv": data})]),
    }
)
SPLINTERS = [
    *(
        b"",
        b",",
        b";",
        b'"',
        b"\n",
        b"\r",
        b"\0",
        b"\xff",
        b"-",
        b".",
        b"%",
        b"e999",
        b"9" * 50,
        b"NaN",
        b" ",
    ),
    *(b"date", b"\n\n", b",,", b"\xef\xbb\xbf", b"0000", b"sep=", b"#", b"\xc2\xb2", b"\t", b"'"),
]


def written(prices, form):
    group, mark = form["marks"]

    def number(value):
        return form["null"] if value is None else f"{value:,f}".translate({44: group, 46: mark})

    rows = [[p.date.strftime(form["dates"]), p.instrument, number(p.close), number(p.volume)] for p in prices]
    table = [[row[at] for at in form["order"]] for row in [form["header"], *rows]]
    style = {"delimiter": form["delimiter"], "quoting": form["quoting"], "lineterminator": form["line_end"]}
    csv.writer(text := io.StringIO(), **style).writerows(form["title"] + table + form["footer"])
    return form["pack"](text.getvalue().encode(form["encoding"]))


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(PRICES, FORMS)
def test_a_table_in_any_form_reads_back_or_asks_for_the_option_that_settles_it(prices, form):
    data = written(prices, form)
    assert facts(data, decimal=form["marks"][1], date_order=DATES[form["dates"]]) == prices
    try:
        read = facts(data)
    except Refusal as question:
        assert "--decimal" in str(question) or "--date-order" in str(question)
    else:
        # The one convention: between commas, a lone point is a decimal point.
        assert read == prices or (form["delimiter"], form["marks"][0]) == (",", ".")


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(PRICES)
def test_a_table_of_typed_cells_reads_back(prices):
    rows = [
        [p.date, p.instrument, float(p.close), None if p.volume is None else int(p.volume)] for p in prices
    ]
    assert facts(workbook(S=[HEADERS[0], *rows])) == prices
    assert facts(parquet(**dict(zip(HEADERS[0], zip(*rows, strict=True), strict=True)))) == prices


def damaged(data, seed, count):
    chance = random.Random(seed)
    for _ in range(count):
        broken = bytearray(data)
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(broken) + 1)
            if chance.random() < 0.3:
                broken[at : at + 1] = chance.randbytes(1)
            else:
                broken[at : at + chance.choice([0, 1, 1, 3, 12, 10_000])] = chance.choice(SPLINTERS)
        yield bytes(broken)


SEEDS = [
    *CLEAN.items(),
    ("prices", "Price,Close,Close\nTicker,A,B\nDate,,\n2024-02-01,40.1,9.1\n"),
    (
        "prices",
        "NL0000009538\nDate;Low;High;Close;Number of Shares;Number of Trades\n01/02/2024;1;2;1,5;3;4\n",
    ),
    ("rates", "Date,USD,JPY,\n2024-02-02,1.0883,N/A,\n"),
    ("prices", zipped({"p.csv": CLEAN["prices"]})),
    ("prices", gzip.compress(CLEAN["prices"].encode(), mtime=0)),
    ("prices", parquet(date=[date(2020, 1, 2)], close=[1.5])),
    ("prices", workbook(S=[["date", "close"], [date(2020, 1, 2), 1.5]])),
]


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_a_damaged_file_gives_sound_facts_or_a_refusal(seed, count=150):
    kind, content = SEEDS[seed]
    for number, data in enumerate(damaged(as_bytes(content), seed, count)):
        with suppress(Refusal):
            read_file(KINDS[number % len(KINDS)], "f", data, withdraw=number % 2 == 0)
        with suppress(Refusal):
            for filing in read_file(kind, "f", data):
                assert not any(validity.problems(entry.fact) for entry in filing.entries)


@pytest.mark.parametrize("way", test_files.SAVED)
def test_a_damaged_tick_file_gives_sound_trades_or_a_refusal(way, count=100):
    for data in damaged(as_bytes(test_files.SAVED[way]), way, count):
        with suppress(Refusal):
            for name, time, price, size, _ in test_files.trades(data):
                assert name and time > 0 and price > 0 and size >= 0
