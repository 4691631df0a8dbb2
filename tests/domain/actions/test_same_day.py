"""One ex-date's issues and amounts are per share held the day before. A starts with 1,000 at 100."""

import pytest

from indexledger.domain.actions.last_price import last_price
from indexledger.domain.arithmetic import alike
from tests.scenario import TUE, WED, D, Run, action, prices, worked_example


def bonus(new, held, name, day=TUE):
    return action(day, "A", "bonus", new=new, held=held, action_id=name)


def rights(new, held, price, name):
    return action(TUE, "A", "rights", new=new, held=held, price=price, action_id=name)


@pytest.mark.parametrize(
    ("actions", "rules", "shares", "price"),
    [
        ([bonus(8, 10, "1"), bonus(22, 10, "2")], "add_shares", 4000, 25),
        ([rights(3, 10, 50, "1"), bonus(1, 1, "2")], "add_shares", 2300, 50),  # (100 + 15) / 2.3.
        ([rights(3, 10, 50, "1"), bonus(1, 1, "2")], "value_only", 2000, 50),
        ([rights(1, 4, 40, "1"), rights(1, 4, 40, "2")], "add_shares", 1500, 80),  # (100 + 20) / 1.5.
        # The second is below the close of 100, though not below the 50.5 that the first leaves.
        ([rights(1, 1, 1, "1"), rights(1, 4, 91, "2")], "add_shares", 1250, 55),
        ([rights(1, 4, 91, "1"), rights(1, 1, 1, "2")], "add_shares", 1250, 55),
        ([rights(1, 4, 100, "1"), bonus(1, 1, "2")], "add_shares", 2000, 50),  # Worthless rights.
        # A split divides the bonus shares too.
        ([action(TUE, "A", "split", new=5, held=1), bonus(1, 1, "1")], "add_shares", 10000, 10),
        ([rights(1, 4, 60, "1"), action(TUE, "A", "other_rights", amount=15)], "add_shares", 1250, 80),
    ],
)
def test_one_days_issues_add_up_and_leave_the_level(actions, rules, shares, price):
    run = Run(worked_example(rights=rules), actions, prices(TUE, B=100), through=TUE)
    assert alike(run.holding("A").shares, D(shares)) and alike(run.holding("A").price, D(price))
    assert run.level() == "1000.00"
    assert alike(last_price(run.market, "A", TUE), D(price))


def test_issues_of_two_days_compound():
    closes = prices(TUE, B=100), prices(WED, B=100)
    run = Run(worked_example(), bonus(1, 1, "1"), bonus(1, 1, "2", WED), closes, through=WED)
    assert (run.holding("A").shares, run.holding("A").price) == (4000, 25)
