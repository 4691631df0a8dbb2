from datetime import UTC, datetime
from decimal import Decimal

import pytest

from indexledger.feeds.exports.sheets import text
from tests.cli.ledgers import APPROVE, DAYS, LEVELS, PROPOSE
from tests.cli.running import as_csv, as_json, cli, column, refused, write


@pytest.mark.parametrize(
    ("line", "columns"),
    [
        ("levels MINE", "date,level,exact,status"),
        ("levels MINE --from 2030-01-01", "date,level,exact,status"),
        ("levels MINE --intraday 2024-01-03", "time,level,exact,status"),
        ("composition MINE --on 2024-01-03", "instrument,shares,free_float,capping,price,weight"),
        ("divisors MINE", "effective,divisor,cause"),
        ("status", "position"),
        (PROPOSE, "id,outcome,approver,max_impact_bp,affected"),
    ],
)
def test_the_promised_columns_come_first(mine, line, columns):
    assert cli(f"{line} --format csv").out.startswith(f"{columns},")


def test_levels_are_oldest_first_and_exact_numbers_are_strings(mine):
    rows = as_json("levels MINE")
    assert [(row["date"], row["level"]) for row in rows] == list(zip(DAYS, LEVELS, strict=True))
    assert rows[0]["exact"] == "1000" and type(rows[0]["position"]) is int and rows[0]["correction"] is None
    assert column("levels MINE --from 2024-01-03 --to 2024-01-04", "level") == LEVELS[1:3]


def test_no_number_is_written_with_an_exponent():
    assert [text(Decimal(number)) for number in ("1E+3", "1E-9")] == ["1000", "0.000000001"]


def test_a_composition_gives_weights_as_fractions(mine):
    rows = as_csv("composition MINE --on 2024-01-02")
    assert [[Decimal(cell) for cell in list(row.values())[1:6]] for row in rows] == [
        [1000, 1, 1, 10, Decimal("0.5")],
        [500, Decimal("0.5"), 1, 40, Decimal("0.5")],
    ]


def test_a_name_is_neither_markup_nor_a_formula(mine):
    assert "=SUM(A1) [bold]Beta" in cli("composition MINE").out
    assert column("composition MINE", "name")[1] == "'=SUM(A1) [bold]Beta"
    assert as_json("composition MINE")[1]["name"] == "=SUM(A1) [bold]Beta"


def test_a_narrow_terminal_cuts_no_figure(mine, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    cli(
        "import actions "
        + write("a.csv", "ex_date,instrument,type,amount", "2024-01-09,BETA,special_dividend,4")
    )
    cli("calculate --through 2024-01-09 --allow-gaps")
    assert "19.09090909090909090909090909090909" in cli("divisors MINE").out  # 21,000 / 1100


def test_a_read_as_known_at_a_time_names_its_position(mine):
    before, moment = as_json("status")["position"], datetime.now(UTC).isoformat()
    cli(PROPOSE)
    cli(APPROVE)
    ran = cli(f"levels MINE --known-at {moment} --format csv")
    assert "1050.00" in ran.out and ran.err == f"As known at position {before}.\n"
    assert "not committed" in refused("levels MINE --known-at 999999")
    assert "when things were recorded" in refused("levels MINE --known-at 2024-01-08")


def test_explain_gives_each_constituents_points_and_the_event_behind_its_price(mine):
    found = as_json("explain MINEG --on 2024-01-03")
    assert [working["series"] for working in found["chain"]] == ["MINEG", "MINE"]
    assert [Decimal(row["points"]) for row in found["constituents"]] == [550, 500]
    event = as_json(f"event {found['constituents'][0]['price_position']}")
    assert (event["day"], event["payload"]["closes"]) == ("2024-01-03", ["11", "40"])
    assert "21000 / 20 = 1050" in cli("explain MINE --on 2024-01-03").out


def test_a_tick_file_gives_intraday_levels_and_its_trades_are_listed(mine):
    trades = ("2024-01-09T09:00:05+01:00,ALFA,13,100,t1", "2024-01-09T09:00:20+01:00,BETA,44,100,t2")
    cli("import ticks " + write("ticks.csv", "time,instrument,price,size,trade_id", *trades))
    cli("calculate --through 2024-01-09")
    rows = as_csv("levels MINE --intraday 2024-01-09")
    assert [(row["time"], row["level"]) for row in rows[1:3]] == [
        ("2024-01-09T09:00:15+01:00", "1150.00"),
        ("2024-01-09T09:00:30+01:00", "1200.00"),
    ]
    assert (rows[-1]["level"], rows[-1]["status"]) == ("1200.00", "close")
    assert column("events MINE --ticks 2024-01-09", "trade_id") == ["t1", "t2"]
    assert column("events MINE --ticks 2024-01-09 --instrument BETA", "price") == ["44"]
    assert "NONE" in refused("events NONE --ticks 2024-01-09 --format csv")


def test_events_can_be_searched(mine):
    cli(PROPOSE)
    cli(APPROVE)
    assert column("events MINE --kind day_closed --from 2024-01-05", "day") == DAYS[3:]
    assert column("events --actor ops1", "name") == ["file_imported", "correction_proposed"]
    assert column("events --correction 1 --kind prices --instrument ALFA", "account") == ["design1"]
    assert as_json("events --newest-first --limit 1")[0]["position"] == as_json("status")["position"]


def test_a_review_says_of_every_company_why_it_is_in_or_out(demoed):
    assert cli("review show AEX --effective 2024-06-21 --format csv").out.startswith(
        "instrument,rank,selected,reason,"
    )
    rows = as_json("review show AEX --effective 2024-06-21")
    assert all(row["reason"] and type(row["selected"]) is bool for row in rows)
    assert rows[0]["rank"] == 1 and any(not row["selected"] for row in rows)
    held = column("composition AEX --on 2024-06-24", "instrument")
    assert sorted(row["instrument"] for row in rows if row["selected"]) == sorted(held)
    assert "25 of" in cli("review show AEX").out
    assert column("review list AEX", "effective")[-1] == "2024-06-21"
    assert len(as_csv("export review AEX")) == len(rows)


def test_coming_reviews_are_on_third_fridays_and_a_preview_records_nothing(demoed):
    assert column("review calendar AEX --count 2", "effective") == ["2024-09-20", "2024-12-20"]
    before = as_json("status")["position"]
    assert "effective 2024-09-20 (a preview" in cli("review preview AEX").out
    assert as_json("status")["position"] == before
