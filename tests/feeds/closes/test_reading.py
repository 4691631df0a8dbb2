"""The way by columns gives what the careful way gives: the same facts, lines, words and refusals."""

import gzip
import io
import random
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import pytest

from indexledger.domain.errors import Refusal
from indexledger.domain.facts.filings import CloseColumns
from indexledger.feeds.files import ReadOptions, read_file
from tests.feeds.closes.both_ways import read

DAYS = [date(2023, 12, 27) + timedelta(n) for n in range(9)]
NAMES = ["BETA", "ALFA", "NA", "nl0000009538"]
ODD_CELLS = [
    *(
        "",
        " ",
        "0",
        "0.0",
        "-1.5",
        "007.5",
        "1e3",
        "1.",
        ".5",
        "1,5",
        "1.234",
        "1.234.567",
        "12",
        " 12.5",
        "12.5 ",
    ),
    *("NaN", "#N/A", "n/a", "€12.5", "0.0000001", "43.57500076293945", "41.544999999999995", "43.575001"),
    *(
        "123.456789",
        "1" * 19,
        "1." + "1" * 20,
        '"12.5"',
        '"',
        "é",
        "\0",
        "\r",
        "\n",
        "\x1a",
        "# note",
        "Total",
    ),
    *("2024-01-02", "2024-02-30", "02-01-2024", "2024-1-2", "20240102", "1899-12-31", "2024-01-02 23:00:00Z"),
    *("date", "ALFA", "alfa ", "NL0000009538", "NL0000009539", "'=A1", "A  B", "x" * 101),
]


def long_rows():
    rows = [[str(day), name, f"{10 + at}.{day.day % 10}0"] for name in NAMES for at, day in enumerate(DAYS)]
    return [["date", "instrument", "close"], *rows]


def wide_rows():
    rows = [
        [str(day), *(f"{n}.{day.day:02}5" if (at + n) % 5 else "" for n in range(4))]
        for at, day in enumerate(DAYS)
    ]
    return [["", *NAMES], *rows]


def full_rows():
    head, *rows = long_rows()
    rows = [[*row, str(at % 3 * 100), "" if at % 4 else "1234.5", "any"] for at, row in enumerate(rows)]
    return [[*head, "Volume", "turnover", "note"], *rows]


def text(rows, delimiter=",", end="\n"):
    return "".join(delimiter.join(row) + end for row in rows).encode()


def parquet(frame):
    frame.to_parquet(file := io.BytesIO())
    return file.getvalue()


def frame_of(rows, **options):
    return pd.read_csv(
        io.BytesIO(text(rows)), keep_default_na=False, na_values=[""], parse_dates=[0], **options
    )


def outcome(data, in_columns, options=None):
    """Figures as text, since 1.50 must not be stored as 1.5. Also whether it was read in columns."""
    try:
        [filing] = read(data, in_columns, options)
    except Refusal as refusal:
        return str(refusal), False
    return replace(filing, entries=list(map(repr, filing.entries))), isinstance(filing.entries, CloseColumns)


@pytest.mark.parametrize(
    "data",
    [
        *(text(rows()) for rows in (long_rows, wide_rows, full_rows)),
        text(long_rows(), ";", "\r\n"),
        b"\xef\xbb\xbf" + text(full_rows(), "\t"),
        gzip.compress(text(long_rows()), mtime=0),
        text([row[::-1] for row in long_rows()]),
        parquet(frame_of(long_rows())),
        parquet(frame_of(wide_rows(), index_col=0).astype("float32")),
    ],
    ids=range(9),
)
def test_a_plain_file_is_read_in_columns_to_the_same_effect(data):
    assert outcome(data, True) == (outcome(data, False)[0], True)


@pytest.mark.parametrize("rows", [long_rows, wide_rows, full_rows])
def test_no_odd_cell_makes_a_difference(rows):
    chance, in_columns = random.Random(1), 0
    for cell in ODD_CELLS:
        for column in range(len(rows()[0])):
            changed = rows()
            changed[chance.choice([1, 5, 6, -1, -1])][column] = cell
            data = text(changed, chance.choice(",,;"))
            found, was_in_columns = outcome(data, True)
            assert found == outcome(data, False)[0], data
            in_columns += was_in_columns
    assert in_columns > 10


@pytest.mark.parametrize(
    "data",
    [
        text(long_rows())[:-3],
        text(long_rows()) + b"\n",
        text(long_rows()) + text(long_rows()),
        text(long_rows() + long_rows()[-1:]),
        b"Prices in USD\n" + text(long_rows()),
        text([["date", "instrument", "Close (USD)"], *long_rows()[1:]]),
        text([[*row, "currency" if not at else "USD"] for at, row in enumerate(long_rows())]),
        text(
            long_rows()[:5]
            + [[*row[:2], f"43.57500{at % 2 * 8 + 1}"] for at, row in enumerate(long_rows()[5:])]
        ),
        text(long_rows()).decode().encode("utf-16"),
        text(long_rows(), end="\r"),
        parquet(frame_of(long_rows(), dtype=str)),
        parquet(frame_of(long_rows()))[:-20],
    ],
    ids=range(12),
)
def test_nor_does_an_odd_file(data):
    assert outcome(data, True)[0] == outcome(data, False)[0]


@pytest.mark.parametrize(
    "options",
    [
        {"where": ["instrument=BETA"]},
        {"decimal": ","},
        {"ignore": ["Volume"]},
        {"columns": {"close": "Volume"}},
    ],
)
def test_nor_does_an_option(options):
    data, options = text(full_rows()), ReadOptions(**options)
    assert outcome(data, True, options)[0] == outcome(data, False, options)[0]


def test_a_long_file_is_read_in_columns_unasked_and_comes_back_by_day():
    rows = [[str(DAYS[0] + timedelta(n)), f"N{name}", f"{n + 1}.5"] for name in range(40) for n in range(400)]
    [filing] = read_file("prices", "prices.csv", text([long_rows()[0], *rows]))
    *_, last = filing.entries.by_day()
    assert (len(filing.entries), last.day, last.closes) == (16_000, date(2025, 1, 29), ["400.5"] * 40)
    assert last.lines[:2] == [401, 801]
