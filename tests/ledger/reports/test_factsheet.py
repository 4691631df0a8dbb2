from dataclasses import replace
from datetime import UTC, date, datetime
from fractions import Fraction as F

import pytest

from indexledger.client import NotFoundError
from indexledger.domain.facts.definition import Amendment
from indexledger.ledger.reports.holdings import sector_of
from indexledger.ledger.reports.rules_in_brief import rules_in_brief
from tests.domain.review.market import own_index, rulebook
from tests.ledger.reports.test_attribution import follower, rebased, run
from tests.office import Office, three_days
from tests.scenario import (
    FRI,
    MON,
    THU,
    TUE,
    WED,
    D,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    reference,
    variant,
    worked_example,
)


def alone(closes, **fields):
    """X holds only A, so its level is ten times A's close."""
    first = min(closes)
    index = replace(definition(base_date=first), **fields)
    return instrument("A"), index, by_shares(first, A=1), [prices(d, A=close) for d, close in closes.items()]


def test_returns_and_risk_are_those_of_each_periods_own_closes(office):
    closes = {date(2023, 12, 28): 100, date(2023, 12, 29): 110, date(2024, 1, 2): 99, date(2024, 1, 3): 99}
    sheet = run(office, alone(closes), through=max(closes)).factsheet("X").factsheet
    assert (sheet.date, sheet.level, sheet.first_level) == ("2024-01-03", "990.00", "1000.00")
    ytd, whole = sheet.periods
    assert (ytd.period, ytd.first_date, ytd.total_return) == ("ytd", "2023-12-29", "-0.1")
    assert (whole.period, whole.total_return, whole.annual_return) == ("all", "-0.01", "")
    assert (whole.max_drawdown, whole.peak_date, whole.trough_date) == ("-0.1", "2023-12-29", "2024-01-02")
    # Returns of +10%, -10% and 0 have a variance of 0.01, and the last two one of 0.005.
    assert [float(p.volatility) ** 2 for p in sheet.periods] == pytest.approx([0.005 * 252, 0.01 * 252])
    assert [(y.period, y.total_return, y.partial) for y in sheet.years] == [
        ("2023", "0.1", True),
        ("2024", "-0.1", True),
    ]
    earlier = office.ops.factsheet("X", "2023-12-31").factsheet
    assert (earlier.date, len(earlier.levels), earlier.periods[0].max_drawdown) == ("2023-12-29", 2, "0")


def test_a_rebasing_is_no_return_and_a_factsheet_from_before_it_keeps_the_old_scale(office):
    facts = rebased(worked_example(), Amendment(WED, "X", rebase_to=D(101), name="Renamed"))
    client = run(office, facts, three_days()[1:], through=THU)
    sheet, before = (client.factsheet("X", day).factsheet for day in (THU, TUE))
    assert [(level.level, level.exact) for level in sheet.levels] == [
        ("1000.00", "100"),
        ("1010.00", "101"),
        ("102.00", "102"),
        ("103.00", "103"),
    ]
    assert (sheet.periods[-1].total_return, sheet.periods[-1].max_drawdown) == ("0.03", "0")
    assert "rebased from 2024-01-10" in sheet.notes[-1]
    assert (sheet.name, before.name, before.levels[0].exact) == ("Renamed", "X", "1000")


def test_levels_from_before_the_launch_and_restated_ones_are_marked(tmp_path):
    # It is still Tuesday in UTC, and already Wednesday in Amsterdam.
    now = [datetime(2024, 1, 9, 23, 30, tzinfo=UTC)]
    with Office(tmp_path, clock=lambda: now[0]) as office:
        office.desk.run(three_days(), through=TUE)
        now[0] = datetime(2024, 1, 12, 20, tzinfo=UTC)
        office.desk.run(through=THU)
        before = office.position
        office.correct("2024-01-10,A,109")
        office.desk.calculate(FRI, allow_gaps=True)
        sheet, then = (office.ops.factsheet("X", known_at=at).factsheet for at in (None, before))
    assert sheet.launch_date == str(WED) and not sheet.simulated
    assert [level.back_calculated for level in sheet.levels] == [True, True, False, False, False]
    assert [(level.date, level.level) for level in sheet.levels if level.restated] == [(str(WED), "1030.00")]
    assert [level.date for level in sheet.levels if level.indicative and level.unconfirmed] == [str(FRI)]
    assert sheet.periods[-1].restated and sheet.periods[-1].back_calculated
    assert then.date == str(THU) and not then.periods[-1].restated and len(then.notes) == 1


@pytest.mark.parametrize(
    ("index_name", "company_name", "expected"),
    [("Mine, simulated", "", True), ("Mine", "Simulated company 4", True), ("Unsimulated", "Real", False)],
)
def test_a_series_is_simulated_if_it_or_a_company_that_it_held_is_called_so(
    office, index_name, company_name, expected
):
    facts = (
        alone({MON: 100, TUE: 100}, name=index_name)[1:],
        instrument("A", name=company_name),
        instrument("B"),
    )
    client = run(
        office,
        facts,
        prices(MON, B=5),
        prices(TUE, B=5),
        by_shares(TUE, B=1),
        follower("X", "X"),
        through=TUE,
    )
    run(office, prices(WED, B=5), through=WED)
    assert [client.factsheet(code).factsheet.simulated for code in "XF"] == [expected, expected]


def test_holdings_are_grouped_by_their_country_and_sector_of_that_day(office):
    names = [f"C{number:02}" for number in range(1, 13)]
    companies = [
        instrument(n, country="BE" if n < "C04" else "NL", icb="30101010" * (n > "C10")) for n in names
    ]
    market = [prices(day, **dict.fromkeys(names, 10)) for day in (MON, TUE)]
    held = by_shares(MON, **{name: int(name[1:]) for name in names})  # 78 shares in all.
    client = run(
        office,
        companies,
        market,
        definition(),
        held,
        reference(TUE, "C12", country="LU", icb=10102010),
        through=TUE,
    )

    def groups(rows):
        return [(row.name, round(F(row.weight) * 78, 20), row.constituents) for row in rows]

    monday, tuesday = (client.factsheet("X", day).factsheet for day in (MON, TUE))
    assert monday.constituents == 12 and [row.instrument for row in monday.holdings] == names[:1:-1]
    assert groups(monday.countries) == [("NL", 72, 9), ("BE", 6, 3)]
    assert groups(tuesday.countries) == [("NL", 60, 8), ("LU", 12, 1), ("BE", 6, 3)]
    assert groups(tuesday.sectors) == [
        ("Not classified", 55, 10),
        ("Technology", 12, 1),
        ("Financials", 11, 1),
    ]


@pytest.mark.parametrize(
    ("icb", "sector"),
    [("65", "Utilities"), ("3510", "Real Estate"), ("3577", "Not classified"), ("", "Not classified")],
)
def test_only_a_code_of_todays_icb_gives_a_sector(icb, sector):
    assert sector_of(icb) == sector


def test_a_follower_shows_the_holdings_of_its_index_to_those_who_may_read_that(office):
    client = run(office, three_days(), follower("XG", "X"), through=THU)
    assert [row.instrument for row in client.factsheet("F").factsheet.holdings] == ["A", "B", "C"]
    limited = office.client("reader", "F").factsheet("F").factsheet
    assert not limited.holdings and limited.level == "103.00"


def test_a_series_that_stopped_ended_or_counts_points_says_so(office):
    index = worked_example(
        variant("XN", "net_return"), variant("XP", "dividend_points"), variant("XG", "gross_return")
    )
    index[0] = instrument("A", country="JP")  # It has no tax rate.
    office.desk.record(index, three_days()[1:], action(WED, "A", "dividend", amount=3))
    office.ops.end_series("XG", TUE, "no fund follows it")
    office.desk.calculate(THU)
    net, points, gross = (office.ops.factsheet(code).factsheet for code in ("XN", "XP", "XG"))
    assert net.date == str(TUE) and "no close from 2024-01-10 on" in net.notes[-1]
    assert gross.date == str(TUE) and "with which it ends" in gross.notes[-1]
    assert (points.level, list(points.periods)) == ("10.00", []) and "running count" in points.notes[-1]
    with pytest.raises(NotFoundError, match="XN stops at 2024-01-10"):
        office.ops.factsheet("XN", THU)
    with pytest.raises(NotFoundError, match="it ended after 2024-01-09"):
        office.ops.factsheet("XG", THU)


@pytest.mark.parametrize(
    ("name", "series", "phrases"),
    [
        (
            "amx",
            "AMXNR",
            [
                "after withholding tax",
                "25 with the highest free-float market value that are not in AEX",
                "cap of 15%",
                "full review is in March",
            ],
        ),
        ("aexat", "AEXAT", ["members of AEX, AMX and ASCX"]),
        (
            "bene40",
            "BNEWV",
            [
                "volatility of 10%",
                "members of AEX and BEL20",
                "40 with the highest turnover",
                "weighted equally",
            ],
        ),
        (
            "lowrisk20",
            "EBLRD",
            [
                "less 4.5% a year",
                "20 with the lowest volatility",
                "at least 5,000,000",
                "inverse of volatility",
                "fourth Friday",
            ],
        ),
    ],
)
def test_the_rules_in_brief_have_the_rulebooks_figures(name, series, phrases):
    text = " ".join(rules_in_brief(rulebook(name, MON), series, TUE))
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_the_rules_are_those_of_the_day_and_not_of_a_version_to_come():
    index = own_index(MON, '[review]\n[[version]]\nfrom = 2024-01-11\nreview.capping.limit = "0.4"')
    assert ["cap of 40%" in " ".join(rules_in_brief(index, "X", day)) for day in (WED, THU)] == [False, True]


def test_the_rules_in_brief_give_the_stricter_minimum_and_no_buffer_that_has_no_places():
    rules = """[review]
    ranking.by = "turnover"
    screens.minimum.free_float = 0.2
    selection = { count = 5, buffer_below = 2, minimum.free_float = 0.1 }"""
    text = " ".join(rules_in_brief(own_index(MON, rules), "X", TUE))
    assert "free float of at least 20%" in text and "buffer" not in text


def test_the_code_for_no_country_is_not_shown_as_a_country(office):
    _, *facts = alone({MON: 10})
    sheet = run(office, instrument("A", country="QZ"), facts, through=MON).factsheet("X").factsheet
    assert (sheet.holdings[0].country, sheet.countries[0].name) == ("", "Not classified")
