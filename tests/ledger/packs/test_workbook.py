import io
from dataclasses import replace

import pytest
from openpyxl import load_workbook

from indexledger.domain.errors import Corrupt, OverLimit
from indexledger.ledger.packs.checking import check_pack
from indexledger.ledger.packs.workbook import layout, xlsx
from tests.desk import Desk
from tests.ledger.packs.packing import export, parts_of, write
from tests.scenario import (
    FRI,
    MON,
    NEXT_MON,
    THU,
    TUE,
    WED,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    rate,
    variant,
)
from tests.spreadsheets import assert_agreement, levels_of, recalculated

HOSTILE = '=HYPERLINK("x","y")'


def changed(data, sheet, column, value, **row):
    """The workbook with one cell typed over."""
    workbook = load_workbook(io.BytesIO(data))
    headings, *rows = workbook[sheet].rows
    for cells in (dict(zip((h.value for h in headings), cells, strict=True)) for cells in rows):
        if all(cells[name].value == wanted for name, wanted in row.items()):
            cells[column].value = value
            break
    workbook.save(out := io.BytesIO())
    return out.getvalue()


def every_action(folder):
    names = [*"ABCDEF", HOSTILE]
    facts = [
        [instrument(name, "GBX" if name == "F" else "EUR") for name in [*names, "S"]],
        replace(definition(variants=[variant("G", "gross_return"), variant("N", "net_return")]), name="=1+1"),
        by_shares(MON, **dict.fromkeys(names, 1000)),
        [
            rate(day, f"{source}:GBP", 0.8 + day.day / 1000)
            for day in (MON, TUE, WED, THU, FRI, NEXT_MON)
            for source in ("FIX", "ECB")
        ],
        prices(MON, A=100, B=100, C=100, D=100, E=100, F=8000, **{HOSTILE: 100}),
        action(TUE, "A", "split", new=2, held=1),
        action(TUE, "A", "dividend", amount=1),
        action(TUE, "B", "rights", new=1, held=4, price=50),
        action(TUE, "C", "special_dividend", amount=10),
        action(TUE, "F", "dividend", amount=1, currency="GBP"),
        prices(TUE, A=49, B=91, C=92, D=101, E=99, F=7950, **{HOSTILE: 101}),
        action(WED, "D", "spin_off", new=1, held=2, price=20, other="S", eligible=False),
        action(WED, "E", "removal", price=90),
        action(WED, HOSTILE, "special_dividend", amount=5),
        prices(WED, A=50, B=92, C=91, D=90, F=8010, S=21, **{HOSTILE: 97}),
        action(THU, "C", "takeover", new=1, held=1, other="B", amount=1, price=92),
        action(THU, "A", "suspension"),
        prices(THU, B=93, D=91, F=8020, S=22, **{HOSTILE: 98}),
        action(FRI, "A", "removal"),
        action(FRI, "B", "bonus", new=1, held=10),
        prices(FRI, B=85, D=92, F=8030, **{HOSTILE: 99}),
        by_shares(FRI, B=500, D=700, F=900),
        prices(NEXT_MON, B=86, D=93, F=8040),
    ]
    with Desk() as desk:
        desk.run(facts, through=NEXT_MON)
        desk.correct(prices(TUE, B=90), outcome="forward")
        return parts_of(export(desk, folder)[0])["recalculation.xlsx"]


@pytest.fixture(scope="module")
def books(week, tmp_path_factory):
    data = parts_of(week.pack)["recalculation.xlsx"]
    given = {
        "week": data,
        "price": changed(data, "Constituents", "price", 103, instrument="B"),
        "rate": changed(data, "Rates", "rate", 2.5, series="ECB:USD"),
        "tax": changed(data, "Dividends", "tax rate", 0, instrument="A"),
        "actions": every_action(tmp_path_factory.mktemp("actions")),
    }
    return dict(zip(given, recalculated(*given.values()), strict=True))


def test_a_spreadsheet_gives_every_version_of_every_level(books):
    """A special dividend of 30,000 leaves a divisor of 270, or of 300 × 300 / 330 once C was 130."""
    assert_agreement(books["week"])
    rows = [(row["version"], round(row["level"], 6)) for row in levels_of(books["week"], "X")]
    assert rows == [
        *(("stands", 1100), ("stands", 1089), ("stands", 990)),
        *(("replaced", 1000), ("replaced", 1100), ("replaced", 1000)),
    ]
    assert levels_of(books["week"], "N")[0]["level"] == pytest.approx(1107)


@pytest.mark.parametrize(
    ("cell", "series", "level"), [("price", "X", 1110), ("rate", "N", 1103.5), ("tax", "N", 1110)]
)
def test_the_formulas_are_live(books, cell, series, level):
    rows = levels_of(books[cell], series)
    assert rows[0]["level"] == pytest.approx(level)
    assert any(row["not agreeing"] for row in books[cell]["Summary"])


def test_every_kind_of_action_is_recalculated_and_text_stays_text(books):
    assert_agreement(books["actions"])
    assert len(books["actions"]["Divisors"]) > 6
    for sheet in ("Constituents", "Divisors"):
        assert HOSTILE in [row["instrument"] for row in books["actions"][sheet]]


def test_every_divisor_and_level_is_a_formula_and_none_reads_a_published_figure(week):
    workbook = load_workbook(io.BytesIO(parts_of(week.pack)["recalculation.xlsx"]))
    for sheet in workbook:
        headings, *rows = sheet.rows
        published = {h.column_letter for h in headings if h.value.startswith("published")}
        for row in (dict(zip((h.value for h in headings), cells, strict=True)) for cells in rows):
            for cell in (row[name] for name in ("level", "divisor") if name in row):
                if "version" not in row or row["version"].value != "start":
                    assert cell.data_type == "f"
                    assert not any(f"{letter}{cell.row}" in cell.value.split("!")[0] for letter in published)


def test_a_workbook_with_another_value_fails_the_check(week, tmp_path):
    parts = parts_of(week.pack)
    parts["recalculation.xlsx"] = changed(parts["recalculation.xlsx"], "Rates", "rate", 1.3)
    with pytest.raises(Corrupt, match="see row 2 of Rates"):
        check_pack(write(tmp_path / "pack.zip", parts))


def test_a_period_too_long_for_a_workbook_gets_a_pack_without_one_and_a_warning(week, monkeypatch):
    monkeypatch.setattr(layout, "MOST_ROWS", 5)
    path, _ = export(week, week.folder, name="long.zip", warnings=(warnings := []))
    assert "recalculation.xlsx" not in parts_of(path) and "Export a shorter period" in warnings[0]
    assert check_pack(path).complete


def test_a_workbook_that_no_spreadsheet_could_hold_is_refused(week, monkeypatch):
    monkeypatch.setattr(xlsx, "SHEET_ROWS", 5)
    with pytest.raises(OverLimit, match="more rows than a spreadsheet holds"):
        check_pack(week.pack).workbook()
