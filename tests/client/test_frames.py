import io
import subprocess
import sys
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from indexledger.client import ArgumentTypeError, File, InvalidError, Rows
from indexledger.client.frames import as_csv
from indexledger.research import open_ledger
from indexledger.v1.indices_pb2 import Level

DAYS = pd.to_datetime(["2024-01-02", "2024-01-03"])
WIDE = pd.DataFrame({"A": [10, 11.125], "NA": [40, np.nan]}, DAYS)
LONG = pd.DataFrame(
    {"date": DAYS.repeat(2), "instrument": ["A", "NA"] * 2, "close": [10, 40, 11.125, np.nan]}
)
CLEAN = File("clean.csv", b"date,instrument,close\n2024-01-02,A,10\n2024-01-02,NA,40\n2024-01-03,A,11.125\n")
DEFINITION = b"""code = "X"
currency = "EUR"
calendar = "24/5"
base_date = 2024-01-02
base_value = 100
composition = "held"
"""


@pytest.fixture
def client(tmp_path):
    with open_ledger(tmp_path / "ledger.db") as client:
        listed = pd.DataFrame({"market": "XXXX", "country": "NL", "currency": "EUR"}, index=["A", "NA"])
        client.import_files("instruments", listed)
        yield client


SHAPES = {
    "wide": WIDE,
    "wide, dates in a column": WIDE.rename_axis("Date").reset_index(),
    "wide, dates as text": WIDE.set_axis(["2024-01-02", "2024-01-03"]),
    "wide, dates as dates": WIDE.set_axis(DAYS.date),
    "wide, periods": WIDE.to_period("D"),
    "wide, midnight in Tokyo": WIDE.tz_localize("Asia/Tokyo"),
    "wide, 32 bits": WIDE.astype("float32"),
    "wide, nullable": WIDE.convert_dtypes(),
    "wide, arrow": WIDE.convert_dtypes(dtype_backend="pyarrow"),
    "dates across": WIDE.T,
    "two rows of headings": pd.concat({"Close": WIDE}, axis="columns"),
    "long": LONG,
    "long, sorted": LONG.sort_values("instrument").astype({"instrument": "category"}),
    "long, dates in the index": LONG.set_index("date"),
    "long, dates in both": LONG.set_index("date", drop=False),
    "long, all in the index": LONG.set_index(["date", "instrument"]),
    "stacked": WIDE.stack(),
    "wide, index reset": WIDE.reset_index(),
    "stacked, index reset": WIDE.stack().reset_index(),
    "stacked from named axes": WIDE.rename_axis(index="Date", columns="Ticker").stack().reset_index(),
    "melted": WIDE.reset_index().melt("index"),
    "melted, dates in the index": WIDE.melt(ignore_index=False),
    "a series for each": [WIDE["A"], WIDE["NA"]],
}


def test_a_frame_of_any_shape_gives_the_facts_of_the_clean_file(client):
    client.import_files("prices", CLEAN)
    for shape, frame in SHAPES.items():
        summary = client.import_files("prices", frame).summary
        assert (summary.unchanged, summary.recorded, summary.superseded) == (3, 0, 0), shape


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.1 + 0.2, "0.3"),
        (1.1 * 3, "3.3"),
        (np.float32(43.575), "43.575"),
        (1 / 3, "0.3333333333333333"),
        (1e-7, "0.0000001"),
        (2.5e16, "25000000000000000"),
        (123456789012345.0, "123456789012345"),
        (1234567890123456.0, "1234567890123456"),
        (Decimal("1.10"), "1.10"),
        (True, "true"),
        (date(2024, 1, 2), "2024-01-02"),
        ("007", "007"),
        ('a,"b"', '"a,""b"""'),
    ],
)
def test_a_value_is_written_as_a_person_would_write_it(value, text):
    for column in (pd.Series([value]), pd.Series([value, "text"], dtype=object)[:1]):
        assert as_csv(column.to_frame("x"), "prices").decode() == f"x\r\n{text}\r\n"


def test_nan_is_no_fact_in_other_kinds_too(client):
    assert client.import_files("shares", WIDE).summary.recorded == 3
    summary = client.import_files("shares", LONG.rename(columns={"close": "shares"})).summary
    assert (summary.recorded, summary.unchanged) == (0, 3)
    assert client.import_files("rates", pd.DataFrame({"ECB:USD": [1.1, None]}, DAYS)).summary.recorded == 1


def test_stacked_rates_are_of_a_series_and_an_index_column_keeps_its_meaning():
    rates = pd.DataFrame({"ECB:USD": [1.1]}, DAYS[:1]).stack()
    for frame in (rates, rates.reset_index()):
        assert as_csv(frame, "rates").split() == [b"date,series,value", b"2024-01-02,ECB:USD,1.1"]
    members = pd.DataFrame({"after_close": DAYS[:1], "index": "X", "instrument": "A"})
    assert as_csv(members, "members").split()[0] == b"after_close,index,instrument"


@pytest.mark.parametrize("zone", ["UTC", None])
def test_local_midnights_that_were_turned_into_utc_are_refused_and_not_taken_a_day_early(client, zone):
    week = pd.DataFrame({"A": 10}, pd.bdate_range("2024-01-08", periods=5, tz="Asia/Tokyo")).tz_convert(zone)
    with pytest.raises(InvalidError, match=r"never on Fridays, such as 2024-01-07 15:00.*a day early"):
        client.import_files("prices", week)
    assert client.import_files("prices", week.set_axis(week.index.normalize())).summary.recorded == 5


def test_a_tick_keeps_its_time_at_midnight_and_to_the_nanosecond():
    times = pd.DatetimeIndex(["2024-01-02 00:00:00", "2024-01-02 09:00:00.000000001"], tz="UTC")
    assert as_csv(pd.DataFrame({"price": [1.0, 2.0]}, times), "ticks").split() == [
        b"time,price",
        b"2024-01-02T00:00:00+00:00,1",
        b"2024-01-02T09:00:00.000000001+00:00,2",
    ]


def test_a_composition_and_a_correction_can_be_frames(client):
    client.import_files("prices", WIDE)
    held = pd.DataFrame({"after_close": DAYS[0], "instrument": ["A", "NA"], "shares": [4, 1]})
    client.create_indices(File("x.toml", DEFINITION, companions={"held": held}))
    client.calculate(DAYS[1])
    assert client.levels("X")[-1].level == "105.63"  # (4 × 11.125 + 40) / 0.8
    proposal = client.propose("prices", pd.DataFrame({"A": [12.0]}, DAYS[1:]), "A wrong close")
    assert proposal.report.levels[0].new == "110"


@pytest.mark.parametrize("wrong", [-1, np.inf, "ten"])
def test_a_bad_value_in_a_frame_is_refused_with_its_row(client, wrong):
    before = client.status().position
    with pytest.raises(InvalidError, match="prices frame, line 3"):
        client.import_files("prices", pd.DataFrame({"A": [10, wrong]}, DAYS))
    assert client.status().position == before


def test_a_wrong_type_of_argument_is_named(client):
    calls = {
        "files must be a path, .* not dict": lambda: client.import_files("prices", {"A": [10]}),
        "files must be .* not numpy.ndarray": lambda: client.import_files("prices", WIDE.to_numpy()),
        "files must be .* not int": lambda: client.import_files("prices", 42),
        "files must be .* not None": lambda: client.import_files("prices", None),
        "files must be .* not bytes": lambda: client.import_files("prices", b"date,A"),
        "files must be .* not io.StringIO": lambda: client.import_files("prices", io.StringIO("date,A")),
        "Item 2 of files .* not float": lambda: client.import_files("prices", [WIDE, 1.5]),
        "kind must be .* not pandas.DataFrame": lambda: client.import_files(WIDE, "prices"),
        "data of p.csv .* not str": lambda: client.import_files("prices", File("p.csv", "date,A")),
        "options must be .* not str": lambda: client.import_files("prices", WIDE, options="dmy"),
        "TOML file, not pandas.DataFrame": lambda: client.create_indices(WIDE),
        "series must be text, not list": lambda: client.levels_frame(["X", "Y"]),
        "through must be .* not int": lambda: client.calculate(20240103),
        "known_at must be .* not datetime.date": lambda: client.status(known_at=date(2024, 1, 3)),
        "id must be a whole number, not str": lambda: client.approve("1"),
    }
    for message, call in calls.items():
        with pytest.raises(ArgumentTypeError, match=message):
            call()


def test_the_client_loads_no_pandas_for_a_file():
    code = (
        "import sys; from indexledger.client.files import *; from indexledger.v1.operations_pb2 import *\n"
        "Sending(ImportRequest(), File('a', b''), 'prices', False, None)\n"
        "sys.exit('pandas' in sys.modules or 'numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_asking_for_a_frame_without_pandas_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match=r"extra \[frames\]"):
        Rows(Level).to_frame()
