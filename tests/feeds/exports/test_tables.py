import io
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pyarrow.parquet as pq
import pytest

from indexledger.domain.errors import Invalid
from indexledger.feeds.exports.tables import FORMATS, write_table, write_tables
from tests.feeds.samples import facts

LONG = Decimal("567.8312345678901234567890123456789")
COLUMNS = ["text", "number", "day", "time", "count", "flag"]
ROWS = [
    ["=1+1", LONG, date(2020, 6, 19), datetime(2020, 6, 19, 7, tzinfo=UTC), -3, True],
    ["007", Decimal("-1E+3"), None, None, None, None],
]
SHEETS = {"close": (["level"], [[1]]), "../opening": (["shares"], [[2]])}


def test_csv_keeps_text_as_text_and_numbers_exact():
    write_table(COLUMNS, ROWS, stream := io.StringIO(), "csv")
    assert stream.getvalue().splitlines()[1:] == [
        f"'=1+1,{LONG},2020-06-19,2020-06-19T07:00:00+00:00,-3,true",
        "007,-1000,,,,",
    ]


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("+31", "'+31"),
        ("@a", "'@a"),
        ("-1+1", "'-1+1"),
        (" =1", "' =1"),
        ("-1.5", "-1.5"),
        ("a\r=1", '"a\r=1"'),
    ],
)
def test_csv_guards_whatever_a_spreadsheet_would_run(text, written):
    write_table(["text"], [[text]], stream := io.BytesIO(), "csv")
    assert stream.getvalue().decode() == f"text\n{written}\n"


def test_a_workbook_holds_no_formula(tmp_path):
    write_table(COLUMNS, [*ROWS, ["#N/A\x01"]], tmp_path / "t.xlsx", "xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:3]] == [("=1+1", "s"), ("007", "s")]
    assert (sheet["B3"].value, sheet["C2"].value.date()) == (-1000, date(2020, 6, 19))


def test_parquet_keeps_every_type_and_digit(tmp_path):
    write_table(COLUMNS, ROWS, tmp_path / "t.parquet", "parquet")
    assert [list(row.values()) for row in pq.read_table(tmp_path / "t.parquet").to_pylist()] == ROWS


@pytest.mark.parametrize("format", FORMATS)
def test_an_export_can_be_imported(format):
    row = [date(2020, 6, 19), "=A", Decimal("1.234")]
    write_table(["date", "instrument", "close"], [row], stream := io.BytesIO(), format)
    assert [[price.date, price.instrument, price.close] for price in facts(stream.getvalue())] == [row]


@pytest.mark.parametrize("format", FORMATS)
def test_a_failed_export_leaves_the_old_file_and_nothing_else(tmp_path, format):
    def failing():
        yield [1]
        raise Invalid("gone")

    (path := tmp_path / "t").write_text("old")
    with pytest.raises(Invalid, match="gone"):
        write_table(["a"], failing(), path, format)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_several_tables_become_sheets_files_or_a_zip(tmp_path):
    write_tables(SHEETS, tmp_path / "eod.xlsx", "xlsx")
    assert openpyxl.load_workbook(tmp_path / "eod.xlsx").sheetnames == ["close", "___opening"]
    paths = write_tables(SHEETS, tmp_path / "eod.csv", "csv")
    assert {path.name: path.read_text() for path in paths} == {
        "eod-close.csv": "level\n1\n",
        "eod-___opening.csv": "shares\n2\n",
    }
    write_tables(SHEETS, stream := io.BytesIO(), "parquet")
    assert zipfile.ZipFile(stream).namelist() == ["close.parquet", "___opening.parquet"]


def test_a_place_that_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(Invalid, match="cannot be written"):
        write_table(["a"], [], tmp_path / "missing" / "t.csv", "csv")
