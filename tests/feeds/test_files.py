"""Ways of saving a file."""

import gzip
import hashlib
import subprocess
import sys
from datetime import date
from decimal import Decimal

import pytest

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import Price
from indexledger.feeds.files import read_file
from tests.feeds.samples import CLEAN, closes, facts, filing, refusal, zipped

TEXT = CLEAN["prices"]
PRICES = [
    Price(date(2020, 6, 26), "A", Decimal("1355.9"), Decimal(91048)),
    Price(date(2020, 6, 29), "B", Decimal("40.719")),
]
HEADER = "date,instrument,close,volume"
SAVED = {
    "clean": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "windows line ends": TEXT.replace("\n", "\r\n"),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "no last line end": TEXT.rstrip(),
    "semicolons": TEXT.replace(",", ";").replace(".", ","),
    "tabs": TEXT.replace(",", "\t"),
    "sep line": "sep=~\n" + TEXT.replace(",", "~"),
    "title": "Closing prices, Amsterdam, June, 2020\nDate:,2020-06-30\n\n" + TEXT,
    "blank rows": TEXT.replace("\n", "\n\n,,,\n"),
    "footer": TEXT + "\nSource: the exchange, 2020\nTotal,,1396.619,91048\n",
    "stray spaces": TEXT.replace(",", " , ").replace("\n", "\xa0\n"),
    "capitals": TEXT.upper(),
    "trailing commas": TEXT.replace("\n", ",\n"),
    "joined to itself": TEXT + TEXT,
    "dutch": TEXT.replace(HEADER, "Datum,Aandeel,Slotkoers,Aantal"),
    "french": TEXT.replace(HEADER, "Séance,Symbole,Clôture,Quantité").encode("cp1252"),
    "german": TEXT.replace(HEADER, "Datum,Wertpapier,Schlusskurs (EUR),Stück"),
    "row numbers": f",{HEADER}\n0,2020-06-26,A,1355.9,91048.0\n1,2020-06-29,B,40.719,NaN\n",
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped({"x/p.csv": TEXT, "__MACOSX/x/._p.csv": b"\0\5"}),
}


@pytest.mark.parametrize("way", SAVED)
def test_an_ordinary_file_gives_what_the_clean_one_gives(way):
    assert facts(SAVED[way]) == PRICES


def test_a_filing_keeps_the_name_the_hash_of_the_bytes_handed_in_and_each_line():
    data = gzip.compress(("Title\n\n" + TEXT).encode())
    read = filing(data, name="p.csv.gz")
    assert (read.name, read.sha256) == ("p.csv.gz", hashlib.sha256(data).hexdigest())
    assert [entry.line for entry in read.entries] == [4, 5]


def test_the_understanding_tells_how_the_file_was_read():
    told = "\n".join(filing("Datum;Slot\n26-06-2020;40,5\n29-06-2020;\n".encode("utf-16")).understanding)
    for words in ("utf-16", "semicolon", "close = 'Slot'", "close: comma", "day first", "1 with no close"):
        assert words in told


def test_each_file_of_a_zip_is_a_filing_named_after_its_instrument(tmp_path):
    one = "Date,Close\n2020-06-26,1.5\n"
    files = {"p/PHIA.AS.csv": one, "p/AD.AS.csv.gz": gzip.compress(one.encode()), "p/LICENSE.txt": "Words"}
    (path := tmp_path / "upload").write_bytes(zipped(files))
    filings = read_file("prices", "all.zip", path)
    assert [each.entries[0].fact.instrument for each in filings] == ["AD.AS", "PHIA.AS"]
    assert filings[1].name == "all.zip/p/PHIA.AS.csv"
    assert "LICENSE.txt" in filings[0].warnings[0]


def test_a_code_page_is_never_guessed_in_silence():
    text = "instrument,market,country,currency,name\nA,XWAR,PL,PLN,Łódź\n".encode("cp1250")
    assert "--encoding" in filing(text, "instruments").warnings[0]
    assert facts(text, "instruments", encoding="cp1250")[0].name == "Łódź"


def test_a_file_in_two_encodings_is_refused():
    data = "date,instrument,close\n2020-06-26,é,1\n".encode() + b"2020-06-26,\xe8,1\n"
    assert "line 3" in refusal(data)


def test_errors_come_together_with_their_lines():
    rows = "2020-06-31,A,1\n2020-06-26,B,x\n2020-06-26,C,-1\n2020-06-26,,1\n2020-06-26,E,1\n"
    lines = refusal("date,instrument,close\n" + rows).splitlines()
    assert [line.split(":")[0] for line in lines] == [f"A.csv, line {number}" for number in (2, 3, 4, 5)]


def test_two_values_for_one_fact_give_both_lines():
    assert "line 4: B on 2020-06-29 has close 41.545 here, but 40.719 on line 3" in refusal(
        TEXT + "2020-06-29,B,41.545,\n"
    )


@pytest.mark.parametrize(
    "last",
    ["2020-06-30,B,4", "2020-06-3", "2020-06-30,B,40,5,\n", "2020-06-30,B,40,5,100\n", '2020-06-30,B,4,"1'],
)
def test_a_row_that_is_cut_short_or_shifted_is_never_guessed_at(last):
    assert "line 4" in refusal(TEXT + last)


@pytest.mark.parametrize("above", ["2020-06-25,A,1,\n", "date,instrument,close\n2020-06-25,A,1\n"])
def test_data_above_the_header_is_not_taken_for_a_title(above):
    assert "header first" in refusal(above + TEXT)


def test_a_cut_id_on_the_last_line_is_not_a_footer():
    assert "line 3" in refusal("instrument,date,close\nPHIA.AS,2020-06-26,1\nPHIA.A")


def test_a_last_cell_that_looks_cut_gets_a_warning():
    assert "cut short" in filing("date,close\n2020-06-26,41.25\n2020-06-29,4").warnings[0]


def test_a_company_called_total_is_not_a_footer():
    assert closes("instrument,date,close\nA,2020-06-26,1\nTotal,2020-06-26,2\n") == [1, 2]


def test_ids_keep_their_case_and_zeros_and_are_never_nulls():
    ids = ["NA", "NULL", "007", "aB", "nan"]
    read = facts("date,instrument,close\n" + "".join(f"2020-06-26,{name},1\n" for name in ids))
    assert [fact.instrument for fact in read] == ids


def test_a_misspelled_column_is_not_dropped_in_silence():
    text = "date,instrument,shares,free_flaot\n2020-06-26,A,100,0.5\n"
    assert "--column free_float='free_flaot'" in refusal(text, "shares")
    assert facts(text, "shares", columns={"free_float": "free_flaot"})[0].free_float == Decimal("0.5")
    assert facts(text, "shares", ignore=["free_flaot"])[0].free_float is None


def test_an_unknown_column_is_left_out_with_a_warning():
    assert "'sector'" in filing("date,instrument,close,sector\n2020-06-26,A,1,x\n").warnings[0]


def test_two_columns_for_one_of_ours_need_a_choice():
    text = "date,Koers,Prijs\n2020-06-26,1,2\n"
    assert "--column close=" in refusal(text)
    assert closes(text, columns={"close": "prijs"}) == [2]


def test_an_instrument_option_may_not_contradict_the_file():
    assert "line 3" in refusal(TEXT, instrument="A")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("2020-06-26,A,1\n", "no header"),
        ("date,instrument,volume\n2020-06-26,A,1\n", "no close column"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"\xd0\xcf\x11\xe0rest", ".xls"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not text"),
        (gzip.compress(TEXT.encode())[:-9], "cut short"),
        (zipped({"p.csv": TEXT})[:-30], "cut short"),
        (zipped({}), "no table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_table_is_refused_with_the_cause(content, words):
    assert words in refusal(content)


@pytest.mark.parametrize(
    "option",
    [{"decimal": ";"}, {"date_order": "x"}, {"encoding": "hex"}, {"delimiter": ";;"}, {"timezone": "../x"}],
)
def test_a_wrong_option_is_named(option):
    assert f"--{next(iter(option)).replace('_', '-')}" in refusal(TEXT, **option)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(Invalid, match="cannot be opened"):
        read_file("prices", "gone.csv", tmp_path / "gone.csv")


def test_a_small_file_loads_no_slow_library():
    script = (
        "import sys, indexledger.feeds.tables; from indexledger.feeds.files import read_file;"
        f"read_file('prices', 'p.csv', {TEXT.encode()!r});"
        "print({'pandas', 'pyarrow', 'numpy', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
