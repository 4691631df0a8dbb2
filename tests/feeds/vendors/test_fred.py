from datetime import date

import pytest

from tests.feeds.samples import figures, refusal, table, told, workbook


@pytest.mark.parametrize(("heading", "gap"), [("observation_date", ""), ("DATE", ".")])
def test_a_day_with_no_figure_is_no_fact(heading, gap):
    text = table(f"{heading},MADEUP", f"2024-01-01,{gap}", "2024-01-02,1.25")
    assert figures(text, "rates") == ["MADEUP 01-02 1.25"]
    assert figures(text, "rates", series="FIX:USD") == ["FIX:USD 01-02 1.25"]


def test_only_dollars_for_a_euro_is_a_rate_of_ours():
    text = table("observation_date,DEXJPUS,DEXUSEU", "2024-01-02,140,1.25")
    assert figures(text, "rates", series="FIX:USD") == ["FIX:USD 01-02 1.25"]
    assert "JPY per USD" in refusal(text, "rates", series="FIX:JPY")
    assert "--series FIX:USD" in told(table("DATE,DEXUSEU", "2024-01-02,1.25"), "rates")


def test_its_workbook_starts_with_a_sheet_of_notes():
    notes = [
        ["FRED Graph Observations"],
        ["MADEUP", "A made-up rate, Percent, Daily", "Data Updated: 2024-01-03"],
    ]
    data = workbook(README=notes, Daily=[["observation_date", "MADEUP"], [date(2024, 1, 2), 1.25]])
    assert figures(data, "rates") == ["MADEUP 01-02 1.25"]
