"""The role subscriber, and accounts that are limited to some kinds of fact."""

import pytest

from indexledger.client import Client, DeniedError, File, InvalidError
from tests.ledger.live.trading_day import batch
from tests.office import Office, closes, csv, three_days
from tests.scenario import MON, THU, by_shares, definition


@pytest.fixture
def office(tmp_path):
    with Office(tmp_path, remote=True) as office:
        office.desk.run(three_days(), definition("Y"), by_shares(MON, "Y", A=5), through=THU)
        yield office


def account(office, role, **limits):
    token = office.client("admin").create_account("limited", role, **limits).token
    return office.enter_context(Client(office._site.server.address, token))


def bodies(client):
    updates = list(client.subscribe(after=0, until_caught_up=True))
    assert {update.index for update in updates} <= {"X", ""}
    return {update.WhichOneof("body") for update in updates}, updates[-1]


def test_a_subscriber_gets_its_indices_levels_and_notices_and_compositions_only_if_allowed(office):
    fund = account(office, "subscriber", indices="X")
    office.correct("2024-01-08,A,106", outcome="restate")
    assert [series.series for series in fund.indices()] == ["X", "XG"] and len(fund.levels("XG")) == 4
    assert bodies(fund)[0] == {"levels", "notice"} and not bodies(fund)[1].notice.divisors
    report = fund.correction(1).report
    assert report.levels and not (report.changes or report.divisors or report.holdings)
    denied = [
        lambda: fund.levels("Y"),
        lambda: fund.composition("X"),
        lambda: fund.divisors("X"),
        lambda: fund.opening("X"),
        lambda: fund.explain("X"),
        lambda: list(fund.events()),
        lambda: next(fund.subscribe("X", kinds="compositions")),
    ]
    for call in denied:
        with pytest.raises(DeniedError):
            call()
    office.client("admin").update_account("limited", compositions=True)
    assert len(fund.composition("X").constituents) == 3
    assert bodies(fund)[0] == {"levels", "notice", "composition", "divisor"}


@pytest.mark.parametrize(
    ("role", "limits", "problem"),
    [
        ("subscriber", {}, "Name them with --index"),
        ("reader", {"compositions": True}, "only to a subscriber"),
        ("feed", {"kinds": "trades"}, "Use one of: instruments, prices, ticks"),
    ],
)
def test_limits_that_make_no_sense_are_refused(office, role, limits, problem):
    with pytest.raises(InvalidError, match=problem):
        account(office, role, **limits)


def test_a_feed_that_is_limited_to_prices_records_nothing_else(office):
    feed, removal = (
        account(office, "feed", kinds="prices"),
        csv("ex_date,instrument,type", "2024-01-12,A,removal"),
    )
    assert feed.import_files("prices", closes("2024-01-12,A,110")).summary.recorded == 1
    with pytest.raises(DeniedError, match="may record only prices, and this has actions"):
        feed.import_files("actions", removal)
    with pytest.raises(DeniedError, match="this has ticks"):
        list(feed.ingest([batch(("09:00:01", "A", 101))]))
    office.client("admin").update_account("limited", all_kinds=True)
    assert feed.import_files("actions", removal).summary.recorded == 1


def test_the_limit_holds_for_every_way_of_recording_a_fact(office):
    design, before = (
        account(office, "design", kinds="rates"),
        office.ops.propose("prices", closes("2024-01-09,A,104"), "r"),
    )
    toml = b'code="Z"\ncurrency="EUR"\ncalendar="XAMS"\nbase_date=2024-01-08\nbase_value=1\nunderlying="X"'
    attempts = [
        lambda: design.propose("prices", closes("2024-01-09,A,105"), "r"),
        lambda: design.approve(before.id),
        lambda: design.propose_edition("r"),
        lambda: design.create_indices(File("z.toml", toml)),
        lambda: design.end_series("XG", THU, "r"),
        design.refresh_calendars,
    ]
    for attempt in attempts:
        with pytest.raises(DeniedError, match="may record only rates"):
            attempt()


def test_a_subscriber_gets_a_factsheet_and_what_is_in_the_index_only_if_allowed(office):
    fund = account(office, "subscriber", indices="X")
    found = fund.factsheet("XG")
    sheet = found.factsheet
    assert sheet.periods[-1].total_return == "0.03" and "1,030.00" in found.page
    assert not (sheet.holdings or sheet.countries or sheet.sectors or sheet.constituents)
    assert "Largest holdings" not in found.page
    for report in fund.attribution, fund.pro_forma:
        with pytest.raises(DeniedError, match="no compositions"):
            report("X")
    office.client("admin").update_account("limited", compositions=True)
    assert "Largest holdings" in fund.factsheet("XG").page and fund.pro_forma("X").date == str(THU)
    assert fund.attribution_frame("X").contribution.to_dict() == {"A": 0.03, "B": 0, "C": 0}
    for report in fund.factsheet, fund.attribution, fund.pro_forma:
        with pytest.raises(DeniedError, match="may not read Y"):
            report("Y")
