"""Ledgers for the commands' tests. Each is built once, and a test works on a copy of its folder."""

import shutil

import pytest

from tests.cli.running import cli, forget_settings, write

DEFINITION = (
    *('code = "MINE"', 'name = "My index"', 'currency = "EUR"', 'calendar = "XAMS"'),
    *("base_date = 2024-01-02", 'base_value = "1000"', 'composition = "composition.csv"'),
    *("[[variant]]", 'code = "MINEG"', 'kind = "gross_return"'),
)
PRICES = "date,instrument,close"
# 1,000 ALFA and 250 BETA over a divisor of 20.
DAYS = ["2024-01-02", "2024-01-03", "2024-01-04", "2024-01-05", "2024-01-08"]
CLOSES = [(10, 40), (11, 40), (11, 42), (12, 42), (12, 40)]
LEVELS = ["1000.00", "1050.00", "1075.00", "1125.00", "1100.00"]
PROPOSE = "--as ops1:operations correction propose prices fix.csv --reason 'A missed auction'"
APPROVE = "--as design1:design correction approve 1"


def write_inputs():
    companies = ("ALFA,XAMS,NL,EUR,Alfa", "BETA,XAMS,NL,EUR,=SUM(A1) [bold]Beta")
    write("instruments.csv", "instrument,market,country,currency,name", *companies)
    rows = (f"{day},ALFA,{a}\n{day},BETA,{b}" for day, (a, b) in zip(DAYS, CLOSES, strict=True))
    write("prices.csv", PRICES, *rows)
    write("fix.csv", PRICES, "2024-01-03,ALFA,11.20")
    holdings = ("2024-01-02,ALFA,1000,1", "2024-01-02,BETA,500,0.5")
    write("composition.csv", "after_close,instrument,shares,free_float", *holdings)
    write("mine.toml", *DEFINITION)


def _mine():
    write_inputs()
    cli("import instruments instruments.csv")
    cli("import prices prices.csv")
    cli("index create mine.toml")
    cli("calculate --through 2024-01-08")


def _demo():
    write("transcript.txt", cli("demo --small --folder .").out)


_built = {}


def _copy(build, tmp_path_factory, tmp_path, monkeypatch):
    if build not in _built:
        forget_settings(monkeypatch, folder := tmp_path_factory.mktemp("built"))
        build()
        _built[build] = folder
    shutil.copytree(_built[build], tmp_path, dirs_exist_ok=True)
    forget_settings(monkeypatch, tmp_path)


@pytest.fixture
def no_ledger(tmp_path, monkeypatch):
    forget_settings(monkeypatch, tmp_path)
    write_inputs()


@pytest.fixture
def mine(tmp_path_factory, tmp_path, monkeypatch):
    _copy(_mine, tmp_path_factory, tmp_path, monkeypatch)


@pytest.fixture
def demoed(tmp_path_factory, tmp_path, monkeypatch):
    _copy(_demo, tmp_path_factory, tmp_path, monkeypatch)
