from datetime import date
from decimal import Decimal as D

import pytest

from indexledger.domain.facts.isin import is_valid_isin, looks_like_isin
from indexledger.domain.facts.kinds import (
    Action,
    ActionType,
    Instrument,
    Judgement,
    JudgementType,
    Price,
    Rate,
    Shareholdings,
    Shares,
    Stake,
    Tax,
)
from indexledger.domain.facts.validity import problems

DAY = date(2020, 6, 26)


def action(kind, other="", **terms):
    return Action(
        DAY, "A", ActionType(kind), other=other, **{name: D(value) for name, value in terms.items()}
    )


@pytest.mark.parametrize("isin", ["NL0000009538", "GB00B03MLX29", "US0378331005", "QS0011211156"])
def test_an_isin_has_one_right_check_digit(isin):
    assert [digit for digit in "0123456789" if is_valid_isin(isin[:-1] + digit)] == [isin[-1]]


def test_a_mistyped_isin_looks_like_one_and_a_numbered_word_does_not():
    assert looks_like_isin("NL0000009539")
    assert not looks_like_isin("INSTRUMENT01")


@pytest.mark.parametrize(
    "fact",
    [
        Price(DAY, "ROYAL DUTCH", D("0.0001"), D(0)),
        Rate(DAY, "EURIBOR3M", D("-0.5")),
        Tax(DAY, "GB", D(0)),
        Shares(DAY, "A", D(1), D(1)),
        action("removal", price=0),
        action("share_dividend", new=1, held=50),
        action("takeover"),
        action("takeover", "B", new=4, held=5, amount=20, price=100),
        Judgement(DAY, JudgementType.ADJUST, "A", "Delisted", "AEX", shares=D(0)),
    ],
)
def test_a_fact_at_the_edge_of_what_is_allowed_has_no_problems(fact):
    assert problems(fact) == []


@pytest.mark.parametrize(
    ("fact", "words"),
    [
        (Price(DAY, "A", D(0)), "above zero"),
        (Price(DAY, "A", D("NaN")), "not a number"),
        (Price(DAY, "A", D("1e999999")), "lies between"),
        (Price(DAY, "A", D("1." + "1" * 40)), "34 digits"),
        (Price(DAY, "A", D(1), D(-1)), "zero or more"),
        (Price(date(202, 6, 26), "A", D(1)), "between 1900"),
        (Price(DAY, "A\n", D(1)), "control character"),
        (Price(DAY, " A", D(1)), "stray spaces"),
        (Price(DAY, "NL0000009539", D(1)), "check digit"),
        (Instrument("A", "XAMS", "UK", "EUR"), "GB"),
        (Instrument("A", "XAMS", "NL", "GBp"), "GBX"),
        (Instrument("A", "Amsterdam", "NL", "EUR"), "XAMS"),
        (Instrument("A", "XAMS", "NL", "EUR", "NL0000009539"), "check digit"),
        (Rate(DAY, "ECB:USD", D(0)), "above zero"),
        (Rate(DAY, "BANK:USD", D(1)), "ECB:"),
        (Tax(DAY, "NL", D(15)), "at most 1"),
        (Shares(DAY, "A", D(1), D(0)), "above zero"),
        (Shareholdings(DAY, "A", (Stake("X", D("0.6")), Stake("Y", D("0.5")))), "add up to 1.1"),
        (action("dividend"), "needs amount"),
        (action("dividend", amount="sNaN"), "not a number"),
        (action("share_dividend"), "or new and held"),
        (action("split", new=2, held=0), "above zero"),
        (action("split", new=2, held=1, amount=1), "takes no amount"),
        (action("rights", new=1, held=4), "needs price"),
        (action("spin_off", "A", new=1, held=1), "itself"),
        (action("takeover", "B", new=4, held=5, amount=20), "needs price"),
        (action("takeover", new=4, held=5), "needs other"),
        (Judgement(DAY, JudgementType.EXCLUDE, "A", " "), "reason"),
        (Judgement(DAY, JudgementType.ADJUST, "A", "Why", shares=D(1)), "needs an index"),
    ],
)
def test_a_fact_that_cannot_be_right_is_told_why(fact, words):
    [problem] = problems(fact)
    assert words in problem
