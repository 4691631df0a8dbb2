"""Numbers and dates."""

from datetime import date
from decimal import Decimal

import pytest

from tests.feeds.samples import closes, decimals, facts, filing, refusal


def column(*cells, delimiter=";"):
    rows = (f'2020-06-{day:02}{delimiter}"{cell}"\n' for day, cell in enumerate(cells, 1))
    return f"date{delimiter}close\n" + "".join(rows)


def dated(*cells):
    return "date;close\n" + "".join(f"{cell};1\n" for cell in cells)


@pytest.mark.parametrize(
    "cell",
    ["1.355,90", "1,355.90", "1 355,90", "1\u202f355,9", "1'355.90", "€ 1.355,90", "1.3559E+03", "+1355.9"],
)
def test_a_number_is_read_however_it_is_grouped(cell):
    assert closes(column(cell)) == decimals("1355.9")


@pytest.mark.parametrize(
    "cell", ["1,35,5.9", "13 55", "1.", "inf", "1e999999", "1e99", "5%", "12M", "1_000", "0", "٣"]
)
def test_what_is_not_a_price_is_refused(cell):
    assert "line 2: close" in refusal(column(cell))


def test_in_a_comma_separated_file_a_point_is_the_decimal_mark():
    assert closes("date,close\n2020-06-26,1.234\n2020-06-29,40.719\n") == decimals("1.234 40.719")


@pytest.mark.parametrize("text", [column("1.234"), column("1,234"), column("1,234", delimiter=",")])
def test_a_mark_that_the_file_cannot_settle_is_asked_for(text):
    assert "--decimal" in refusal(text)
    assert {closes(text, decimal=mark)[0] for mark in ".,"} == set(decimals("1.234 1234"))


def test_one_late_cell_settles_the_whole_column():
    assert closes(column("1,234", "1,235", "1,23")) == decimals("1.234 1.235 1.23")
    assert closes(column("1.234", "1.235,5")) == decimals("1234 1235.5")


def test_another_column_can_settle_the_mark():
    assert facts("date;close;volume\n2020-06-26;40,5;1.234\n")[0].volume == 1234
    assert closes("date;open;close\n2020-06-26;40.5;40.719\n") == decimals("40.719")


def test_a_column_with_both_marks_gives_both_lines():
    message = refusal(column("40.5", "41,5"))
    assert "line 3" in message
    assert "line 2" in message


def test_one_cell_with_the_other_mark_is_not_taken_for_thousands():
    assert "line 4" in refusal(column("40,5", "41,25", "40.719"))


def test_the_decimal_option_does_not_overrule_a_cell():
    assert "line 2" in refusal(column("40.5"), decimal=",")


def test_volumes_may_be_abbreviated():
    read = facts("date,close,volume\n2020-06-26,1,68.50M\n2020-06-29,1,1.2K\n2020-06-30,1,-\n")
    assert [fact.volume for fact in read] == [68_500_000, 1200, None]


def test_a_percentage_is_a_fraction_but_interest_stays_in_percent():
    assert facts("from;country;rate\n2021-01-01;FR;26,5 %\n", "taxes")[0].rate == Decimal("0.265")
    assert facts("from,country,rate (%)\n2021-01-01,FR,26.5\n", "taxes")[0].rate == Decimal("0.265")
    assert facts("date,series,value\n2021-01-04,EURIBOR3M,−0.55%\n", "rates")[0].value == Decimal("-0.55")


@pytest.mark.parametrize("cell", ["(0.403)", "0.403-"])
def test_an_accountants_negative_is_negative(cell):
    assert facts(f"date,series,value\n2021-01-04,EURIBOR3M,{cell}\n", "rates")[0].value == Decimal("-0.403")


def test_a_bare_percentage_is_not_taken_for_a_fraction():
    assert "15%" in refusal("from,country,rate\n2021-01-01,NL,15\n", "taxes")
    assert "a fraction or a percentage" in refusal("from,country,rate %\n2021-01-01,NL,0.15\n", "taxes")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("43.57500076293945", "43.575"),
        ("40.71900177001953 41.545", "40.719 41.545"),
        ("43.5750007629395", "43.575"),  # After a spreadsheet kept 15 digits.
        ("294.029999 293.899994 310.000000", "294.03 293.9 310"),
        ("41.544999999999995", "41.545"),
    ],
)
def test_float_noise_is_cleaned(written, meant):
    assert closes(column(*written.split())) == decimals(meant)


@pytest.mark.parametrize(
    "written",
    ["43.57512345678901", "294.029999 293.123456 100.000001", "294.029999", "100.0078125 100.0234375"],
)
def test_a_genuine_long_decimal_is_kept(written):
    assert closes(column(*written.split())) == decimals(written)


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2021-03-24",
            "2021/3/24",
            "20210324",
            "24/03/2021",
            "3/24/2021",
            "24.03.21",
            "24-3-2021",
            "Mar 24, 2021",
        ),
        *("24 maart 2021", "24 mars 2021", "24. März 2021", "24-Mar-21", "Wednesday, March 24th, 2021"),
        *("2021-03-24 00:00:00+01:00", "2021-03-24T17:35:00Z", "3/24/2021 12:00:00 AM"),
    ],
)
def test_a_date_is_read_however_it_is_spelled(cell):
    assert facts(dated(cell))[0].date == date(2021, 3, 24)


def test_a_date_order_that_the_file_cannot_settle_is_asked_for():
    assert "2024-02-01 (--date-order dmy) or 2024-01-02 (--date-order mdy)" in refusal(dated("01/02/2024"))
    assert facts(dated("01/02/2024"), date_order="mdy")[0].date == date(2024, 1, 2)
    assert "--date-order ymd" in refusal(dated("20-01-02"))


def test_one_late_date_settles_the_whole_column():
    assert facts(dated("01/02/2024", "13/02/2024"))[0].date == date(2024, 2, 1)
    assert facts(dated("01/02/2024", "01/13/2024"))[0].date == date(2024, 1, 2)


def test_a_column_with_both_orders_gives_both_lines():
    message = refusal(dated("13/02/2024", "02/14/2024"))
    assert "line 3" in message
    assert "line 2" in message


def test_a_midnight_that_was_moved_to_utc_needs_its_zone():
    text = dated("2021-03-23 23:00:00+00:00")
    assert "--timezone" in refusal(text)
    assert facts(text, timezone="Europe/Amsterdam")[0].date == date(2021, 3, 24)


def test_a_spreadsheet_day_number_is_refused_with_advice():
    assert "as dates" in refusal(dated("44279"))


def test_a_count_that_a_spreadsheet_shortened_gets_a_warning():
    assert "lost digits" in filing("date,instrument,shares\n2020-06-26,A,2.11E+09\n", "shares").warnings[0]
