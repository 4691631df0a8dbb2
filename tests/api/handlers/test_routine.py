"""A, B and C have 1,000 shares each over a divisor of 300, so a euro on one price is 3.33 points."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest

from indexledger.client import DeniedError, InvalidError, NotFoundError, OutOfDateError
from indexledger.ledger.evidence.verification import verify
from indexledger.v1.facts_pb2 import Judgement
from tests.office import Office, closes, csv
from tests.scenario import (
    MON,
    THU,
    TUE,
    WED,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    rate,
    reference,
    worked_example,
)


class Clock:
    now = datetime(2024, 1, 8, 18, tzinfo=UTC)

    def __call__(self):
        return self.now


@pytest.fixture
def day(tmp_path):
    """X has closed on Monday, and it is that evening."""
    with Office(tmp_path, clock=(clock := Clock())) as office:
        office.desk.run(worked_example(), through=MON)
        office.clock = clock
        yield office


def at(office, day, hour=18):
    office.clock.now = datetime(day.year, day.month, day.day, hour, tzinfo=UTC)


def standing(office):
    [line] = office.ops.today("X")
    return line.date, line.closed, line.next_step


def test_the_next_step_follows_the_day(day):
    assert standing(day) == (str(MON), True, "send")
    day.ops.record_deliveries("X", recipients="the funds")
    assert standing(day) == (str(MON), True, "")
    at(day, TUE)
    assert standing(day) == (str(TUE), False, "load")
    day.desk.record(prices(TUE, A=10_000, B=100))
    [(wanted,)] = [line.inputs for line in day.ops.today()]
    assert (wanted.kind, wanted.expected, wanted.missing) == ("prices", 3, ["C"])
    day.desk.record(prices(TUE, C=100))
    assert standing(day) == (str(TUE), False, "close")
    assert day.ops.calculate(TUE).stops
    assert standing(day) == (str(TUE), False, "alert")
    day.desk.record(prices(TUE, A=130))
    assert not day.ops.calculate(TUE).stops
    assert standing(day) == (str(TUE), True, "alert")
    day.ops.confirm_alerts(all=True, reason="a bid")
    assert standing(day) == (str(TUE), True, "send")
    assert verify(day.desk.ledger).position == day.position


def test_a_ledger_of_history_stays_at_its_close_until_more_prices_come(day):
    day.clock.now = datetime(2025, 6, 2, 18, tzinfo=UTC)
    day.desk.run(prices(TUE, A=100, B=100, C=100), through=TUE)
    assert standing(day) == (str(TUE), True, "send")
    day.desk.record(prices(WED, A=100))
    assert standing(day) == (str(WED), False, "load")


def test_a_rate_is_wanted_and_the_price_of_a_suspended_or_shut_company_is_not(tmp_path):
    july_3, july_4 = (MON.replace(month=7, day=day) for day in (3, 4))
    with Office(tmp_path) as office:
        companies = [instrument("A"), instrument("B"), instrument("U", "USD", "US", "XNYS")]
        index = [definition(base_date=july_3), by_shares(july_3, A=1, B=1, U=1)]
        office.desk.run(
            companies, index, prices(july_3, A=1, B=1, U=1), rate(july_3, "ECB:USD", 1), through=july_3
        )
        office.desk.record(action(july_4, "B", "suspension"), prices(july_4, A=1))

        def inputs():
            return [(i.kind, i.name, i.expected, i.lacking) for i in office.ops.today()[0].inputs]

        assert inputs() == [("prices", "", 1, 0), ("rates", "USD", 1, 1)]
        office.desk.record(rate(july_4, "FIX:USD", 1))
        assert inputs() == [("prices", "", 1, 0), ("rates", "FIX:USD", 1, 0)]


def test_a_file_that_has_changed_is_not_taken_as_sent(day):
    at(day, TUE)
    day.desk.run(prices(TUE, A=103, B=100, C=100), through=TUE)
    made = day.position
    day.desk.record(action(WED, "D", "split", new=2, held=1), action(THU, "A", "split", new=2, held=1))
    assert [sent.known_at for sent in day.ops.record_deliveries("X", made_at=made)] == [made]
    day.desk.record(action(WED, "B", "special_dividend", amount=5))
    assert "special dividend of B" in day.ops.deliveries()[0].outdated and standing(day)[2] == "send"
    with pytest.raises(OutOfDateError, match="has changed since it was made"):
        day.ops.record_deliveries("X", made_at=made)
    assert not day.ops.record_deliveries("X")[0].outdated and standing(day)[2] == ""
    day.correct(f"{TUE},A,106")
    assert day.ops.deliveries(on=TUE)[0].outdated and not day.ops.deliveries(on=MON)
    with pytest.raises(NotFoundError, match="no close on 2024-01-10"):
        day.ops.record_deliveries("X", on=WED)
    assert "end_of_day_sent" not in str(day.client("reader").events(payloads=True))


@pytest.mark.parametrize(
    ("before", "harmless", "change"),
    [
        (
            [by_shares(TUE, A=1000, B=1000, D=1000), prices(TUE, D=50)],
            prices(MON, D=49),
            prices(TUE, D=55),
        ),
        (
            [action(WED, "B", "special_dividend", amount=5, currency="USD"), rate(TUE, "ECB:USD", "1.25")],
            rate(TUE, "ECB:GBP", "0.8"),
            rate(TUE, "ECB:USD", "1.2"),
        ),
    ],
    ids=["a joiner's close is replaced", "a dividend's rate is replaced"],
)
def test_a_sent_file_is_outdated_by_whatever_moves_its_opening_divisor(day, before, harmless, change):
    at(day, TUE)
    day.desk.run(before, prices(TUE, A=100, B=100, C=100), through=TUE)
    day.ops.record_deliveries("X")
    sent = day.ops.opening("X").divisor
    day.desk.record(harmless)
    assert not day.ops.deliveries()[0].outdated
    day.desk.record(change)
    assert day.ops.opening("X").divisor != sent
    assert day.ops.deliveries()[0].outdated


def test_a_trial_gives_each_companys_points_the_largest_first(day):
    at(day, TUE)
    notices = action(TUE, "A", "split", new=2, held=1), action(TUE, "C", "removal", price=0)
    day.desk.record(notices, prices(TUE, A=51.5, B=94))
    before = day.position
    trial = day.ops.calculate(TUE, dry_run=True, moves=True)
    [x] = trial.days
    moves = [
        (m.instrument, m.previous, m.unadjusted, m.change_percent, round(Decimal(m.points), 9))
        for m in x.moves
    ]
    assert moves == [("B", "100", "", "-6", -20), ("A", "50", "100", "3", 10)]
    assert round(Decimal(x.overnight_points), 2) == Decimal("-333.33") and not x.held
    assert (x.previous_levels["X"], trial.levels[0].level, day.position) == ("1000", "656.67", before)


def test_a_held_trial_shows_the_move_and_no_level(day):
    at(day, TUE)
    day.desk.record(prices(TUE, A=100, B=10_000, C=100))
    trial = day.ops.calculate(TUE, dry_run=True, moves=True)
    assert trial.days[0].held and trial.days[0].moves[0].change_percent == "9900" and not trial.levels


def test_a_close_is_refused_if_its_inputs_have_changed_since_the_trial(day):
    at(day, TUE)
    day.desk.record(prices(TUE, A=103, B=100))
    seen = day.ops.calculate(TUE, dry_run=True).position
    day.ops.import_files("ticks", csv("time,instrument,price", "2024-01-09T16:00Z,C,103"))
    with pytest.raises(OutOfDateError, match="1 trade in C"):
        day.ops.calculate(TUE, unchanged_since=seen)
    seen = day.position
    day.desk.record(prices(TUE, C=100))
    with pytest.raises(OutOfDateError, match="C 100"):
        day.ops.calculate(TUE, unchanged_since=seen)
    assert day.desk.levels() == ["1000.00"]
    seen = day.position  # With every official close in, a trade changes nothing.
    day.ops.import_files("ticks", csv("time,instrument,price", "2024-01-09T16:01Z,C,104"))
    for _ in ("first", "retry"):
        assert day.ops.calculate(TUE, unchanged_since=seen, request_id="once").runs[0].days == 1
    assert day.desk.levels() == ["1000.00", "1010.00"]


def test_a_write_is_out_of_date_only_for_what_bears_on_it(day):
    admin, seen = day.client("admin"), day.position
    admin.create_account("fund", "reader")
    day.ops.control("X", "suspend", "no feed", unchanged_since=seen)
    day.ops.raise_alert("X", MON, "a doubt", unchanged_since=seen)
    day.ops.import_files("prices", closes(f"{TUE},A,101"), unchanged_since=seen)
    judgement, now = Judgement(date=str(TUE), type="exclude", instrument="D", reason="why"), day.position
    for write in (
        lambda **since: day.ops.import_files("prices", closes(f"{TUE},A,102"), **since),
        lambda **since: day.ops.control("X", "resume", "back", **since),
        lambda **since: day.ops.confirm_alerts(1, reason="right", **since),
        lambda **since: day.ops.raise_alert("X", MON, "again", **since),
        lambda **since: day.ops.end_series("X", WED, "merged", **since),
        lambda **since: day.design.record_judgements(judgement, **since),
        lambda **since: admin.update_account("fund", role="auditor", **since),
        lambda **since: admin.rotate_token("fund", **since),
        lambda **since: admin.revoke_tokens("fund", **since),
    ):
        for position in (seen, now + 1):
            with pytest.raises(OutOfDateError):
                write(unchanged_since=position)
    assert day.position == now


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("split,,2,1,,", "100 shares at 100 become 200 at 50."),
        ("bonus,,1,4,,", "100 shares at 100 become 125 at 80."),
        ("rights,,1,4,50,", "100 shares at 100, and 25 new ones at 50 EUR, become 125 at 90."),
        ("rights,,1,4,100,", "stay as they are"),
        ("special_dividend,12.5,,,,", "100 shares at 100 become 100 at 87.5 and EUR 1,250."),
        ("dividend,2,,,,", "100 shares at 100 pay EUR 200."),
        ("spin_off,,1,2,20,D", "100 shares at 100 become 100 at 90 and 50 of D at 20 EUR."),
        ("takeover,10,9,10,100,B", "become 90 of B and EUR 1,000, and the company leaves"),
        ("removal,,,,0,", "leave every index at 0 EUR."),
        ("removal,,,,,", "leave every index at their last price."),
    ],
)
def test_a_dry_run_says_what_an_action_does(day, terms, words):
    notice = csv("ex_date,instrument,type,amount,new,held,price,other", f"{TUE},A,{terms}")
    [effect] = day.ops.import_files("actions", notice, dry_run=True).summary.effects
    assert words in effect


def test_a_company_is_found_by_any_name_and_told_over_time(day):
    at(day, WED)
    day.desk.record(definition("Y"), by_shares(MON, "Y", A=1))
    changes = reference(TUE, "A", name="Société Alfa", alias="ALF"), reference(WED, "A", name="Omega")
    later = by_shares(TUE, B=1, C=1), prices(TUE, A=103, B=100, C=100), prices(WED, A=106, B=100, C=100)
    day.desk.run(changes, later, rate(MON, "ECB:USD", 1.1), rate(WED, "ECB:USD", 1.15), through=WED)
    [match] = day.ops.search("societe").matches
    assert (match.code, match.name, match.formerly) == ("A", "Omega", "Société Alfa")
    company, limited = day.ops.company("ALF"), day.client("reader", "X")
    assert [(m.index, m.first, m.left) for m in company.memberships] == [
        ("X", str(MON), str(WED)),
        ("Y", str(MON), ""),
    ]
    assert (company.company.name, company.original.name, len(company.changes)) == ("Omega", "", 3)
    assert [m.index for m in limited.company("A").memberships] == ["X"] and not limited.search("Y").matches
    assert [price.value for price in limited.market_data("prices", "ALF", count=2)] == ["103", "106"]
    assert [each.value for each in limited.market_data("rates", "ECB:USD", last=TUE)] == ["1.1"]
    with pytest.raises(InvalidError, match="Use one of: prices, rates, levels"):
        limited.market_data("shares", "A")
    with pytest.raises(DeniedError):
        limited.today()
