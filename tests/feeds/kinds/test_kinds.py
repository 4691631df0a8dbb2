"""What each kind of file holds."""

from datetime import date
from decimal import Decimal as D

import pytest

from indexledger.domain.facts import kinds as fact
from indexledger.domain.facts.calendar import CalendarDay
from indexledger.domain.facts.kinds import Action, ActionType, Allocation, HolderType, JudgementType, Stake
from indexledger.domain.facts.policy import Case, Policy, PolicyRow, Remedy
from indexledger.feeds.files import KINDS, read_composition
from tests.feeds.samples import CLEAN, decimals, facts, filing, refusal

JUNE_19, JUNE_26, JUNE_29 = (date(2020, 6, day) for day in (19, 26, 29))
STAKES = Stake("X", D("0.12")), Stake("Y", D("0.05"), HolderType.INSIDER)
WEIGHTS = Allocation("A", weight=D("0.25")), Allocation("B", weight=D("0.75"))
POLICY = PolicyRow(Case.ANY, Remedy.RESTATE, "operations", 2), PolicyRow(Case.ANY, Remedy.FORWARD, "design")
LAST = {
    "instruments": fact.Instrument(
        "PHIA.AS", "XAMS", "NL", "EUR", "NL0000009538", "Philips", date(2001, 3, 15)
    ),
    "prices": fact.Price(JUNE_29, "B", D("40.719")),
    "actions": Action(JUNE_29, "B", ActionType.RIGHTS, new=D(1), held=D(4), price=D(70), fungible=False),
    "rates": fact.Rate(JUNE_29, "ECB:USD", D("1.1284")),
    "shares": fact.Shares(JUNE_26, "A", D(471236629), D("0.8")),
    "holdings": fact.Shareholdings(JUNE_26, "A", STAKES),
    "members": fact.Members(JUNE_19, "BEL20", ("A", "B")),
    "taxes": fact.Tax(date(2016, 1, 1), "BE", D("0.27")),
    "reference": fact.Reference(JUNE_26, "A", "delisted", "true"),
    "composition": fact.Composition(JUNE_19, "I", WEIGHTS),
    "review": fact.ReviewResult(JUNE_19, "I", (Allocation("A", D(1000), capping=D("0.5")),)),
    "judgements": fact.Judgement(
        JUNE_26, JudgementType.EXCLUDE, "A", "Under inquiry", until=date(2020, 9, 1)
    ),
    "calendar": CalendarDay(JUNE_29, "XAMS", True, "10:30"),
    "levels": fact.OutsideLevel(JUNE_29, "CAC", D("4945.46")),
    "endings": fact.Ending(JUNE_26, "I", "Nothing tracks it"),
    "policy": Policy(JUNE_26, POLICY),
}
IDENTIFYING = {"instruments": 1, "policy": 1, "endings": 1, "actions": 3, "reference": 3, "judgements": 3}


def weights(*cells):
    return "after_close,instrument,weight\n" + "".join(
        f"2020-06-19,S{n},{cell}\n" for n, cell in enumerate(cells)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_its_facts(kind):
    assert facts(CLEAN[kind], kind)[-1] == LAST[kind]


@pytest.mark.parametrize("kind", KINDS)
def test_a_withdrawal_needs_only_what_identifies_the_fact(kind):
    short = "".join(
        ",".join(line.split(",")[: IDENTIFYING.get(kind, 2)]) + "\n" for line in CLEAN[kind].splitlines()
    )
    for text in (short, CLEAN[kind]):
        read = filing(text, kind, withdraw=True)
        assert (read.withdraw, read.entries[-1].fact.identity) == (True, LAST[kind].identity)


def test_pence_are_not_pounds_and_namibia_is_not_a_null():
    rows = "A,xlon,gb,GBp\nB,XLON,GB,gbp\nC,XJSE,NA,ZAc\nD,XTAE,IL,ILA\n"
    read = facts("instrument,market,country,currency\n" + rows, "instruments")
    assert [each.currency for each in read] == ["GBX", "GBP", "ZAC", "ILA"]
    assert read[2].country == "NA"


def test_an_icb_code_is_digits_even_after_a_spreadsheet():
    text = "instrument;market;country;currency;icb\nA;XAMS;NL;EUR;"
    assert facts(text + "30.202.015", "instruments")[0].icb == "30202015"
    assert "eight digits" in refusal(text + "3,02E+07", "instruments")


def test_an_isin_can_be_the_id():
    assert (
        facts("ISIN,MIC,Land,Valuta\nNL0000009538,XAMS,NL,EUR\n", "instruments")[0].instrument
        == "NL0000009538"
    )


def test_an_attribute_among_the_instruments_is_pointed_to_its_own_file():
    assert "reference file" in refusal(
        "instrument,market,country,currency,delisted\nA,XAMS,NL,EUR,1\n", "instruments"
    )


def test_one_action_id_cannot_have_two_dates():
    text = "ex_date,instrument,type,action_id,amount\n2020-06-26,A,dividend,7,1\n2020-06-29,A,dividend,7,1\n"
    assert "on line 2" in refusal(text, "actions")


def test_an_amount_with_a_currency_sign_is_not_read_in_another_currency():
    assert "currency column" in refusal(
        "ex_date,instrument,type,amount\n2020-06-26,A,dividend,$0.47\n", "actions"
    )


def test_a_currency_in_a_heading_is_not_dropped_in_silence():
    assert (
        facts("ex_date,instrument,type,Amount (USD)\n2020-06-26,A,dividend,1\n", "actions")[0].currency
        == "USD"
    )
    assert "GBP" in filing("date,Close (GBP)\n2020-06-26,1\n").warnings[0]


def test_a_company_can_have_no_large_holders():
    assert facts("date,instrument,holder,fraction\n2020-06-26,A,none,\n", "holdings")[0].stakes == ()
    assert "none" in refusal(CLEAN["holdings"] + "2020-06-26,A,none,,\n", "holdings")


def test_parties_in_concert_are_matched_in_any_letter_case():
    rows = "2020-06-26,A,X,0.03,The Family\n2020-06-26,A,Y,0.03,the\xa0family\n"
    [read] = facts("date,instrument,holder,fraction,concert\n" + rows, "holdings")
    assert {stake.concert for stake in read.stakes} == {"The Family"}


def test_attributes_are_normalised_and_checked():
    rows = "2020-06-26;A;Recovery Box;Ja\n2020-06-26;A;reference_price;12,50\n2020-06-26;A;holding_of;\n"
    read = facts("date;instrument;attribute;value\n" + rows, "reference")
    assert [each.value for each in read] == ["true", "12.5", ""]
    assert "true or false" in refusal(CLEAN["reference"].replace("true", "maybe"), "reference")
    assert "no attribute" in refusal(CLEAN["reference"].replace("delisted", "colour"), "reference")


@pytest.mark.parametrize("cells", ["0.6 0.395 0.005", "60 39.5 0.5", "60% 39.5% 0.5%"])
def test_weights_are_fractions_or_percentages(cells):
    [entry] = read_composition("c.csv", weights(*cells.split()).encode(), "I").entries
    assert [row.weight for row in entry.fact.rows] == decimals("0.6 0.395 0.005")


def test_weights_must_add_up_within_rounding():
    assert len(facts(weights("0.3333", "0.3333", "0.3333"), "composition", index="I")) == 1
    assert "add up to 0.9" in refusal(weights("0.5", "0.4"), "composition", index="I")
    assert "add up to 0.9995" in refusal(weights("0.4995", "0.5"), "composition", index="I")


def test_a_composition_needs_its_index():
    assert "--index" in refusal(weights(1), "composition")
    assert "'OTHER' was asked for" in refusal(CLEAN["composition"], "composition", index="OTHER")


def test_two_rows_for_one_constituent_give_both_lines():
    assert "line 4: A has weight 0.5 here, but 0.25 on line 3" in refusal(
        CLEAN["composition"] + "2020-06-19,I,A,0.5\n", "composition"
    )


def test_a_policy_must_end_in_a_row_for_every_case():
    assert "last row" in refusal("from,outcome,approver,max_age\n2020-06-26,restate,design,2\n", "policy")
