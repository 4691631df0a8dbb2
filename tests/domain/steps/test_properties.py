from decimal import Decimal, localcontext

from hypothesis import given
from hypothesis import strategies as st

from indexledger.domain.facts.kinds import Composition, Price
from tests.scenario import FRI, MON, THU, TUE, WED, Run, action, by_shares, prices, variant, worked_example

DAYS = (TUE, WED, THU, FRI)
CLOSE = st.decimals(min_value=60, max_value=200, places=3)
COUNT = st.integers(1, 12)
SMALL = st.decimals(min_value="0.01", max_value=4, places=2)
WEEK = st.lists(st.tuples(CLOSE, CLOSE, CLOSE), min_size=4, max_size=4)
NOTICE = st.one_of(
    st.builds(lambda amount: {"type": "special_dividend", "amount": amount}, SMALL),
    st.builds(lambda amount: {"type": "other_rights", "amount": amount}, SMALL),
    st.builds(
        lambda kind, new, held: {"type": kind, "new": new, "held": held},
        st.sampled_from(["split", "bonus"]),
        COUNT,
        COUNT,
    ),
    st.builds(
        lambda new, held, price: {"type": "rights", "new": new, "held": held, "price": price},
        COUNT,
        COUNT,
        CLOSE,
    ),
    st.builds(
        lambda held, price: {"type": "spin_off", "other": "D", "new": 1, "held": held, "price": price},
        COUNT,
        SMALL,
    ),
    st.just({"type": "removal"}),
    st.just({"type": "takeover", "amount": 500}),
)


def near(one, other):
    return abs(one - other) < Decimal("1e-24")


def week_of(closes):
    return [
        price for day, (a, b, c) in zip(DAYS, closes, strict=True) for price in prices(day, A=a, B=b, C=c)
    ]


@given(
    st.lists(st.tuples(st.sampled_from("AB"), NOTICE), max_size=6),
    st.tuples(*[st.integers(1, 10**9)] * 3),
    st.booleans(),
)
def test_an_adjustment_at_theoretical_prices_never_moves_the_level(notices, shares, adds):
    facts = [
        f
        for f in worked_example(rights="add_shares" if adds else "value_only")
        if not isinstance(f, Composition)
    ]
    composition = by_shares(MON, **dict(zip("ABC", shares, strict=True)))
    actions = [action(TUE, name, **notice) for name, notice in notices]
    # With no trade of their own, A and B stand at their theoretical prices.
    assert near(Run(facts, composition, actions, prices(TUE, C=100), through=TUE).exact(), 1000)


@given(WEEK, st.sampled_from(DAYS), st.sampled_from([2, 4, 5, 8, 10]))
def test_a_split_changes_nothing(closes, ex_date, ratio):
    plain = week_of(closes)
    split = [
        Price(p.date, "A", p.close / ratio) if p.instrument == "A" and p.date >= ex_date else p for p in plain
    ]
    notice = action(ex_date, "A", "split", new=ratio, held=1)
    assert (
        Run(worked_example(), split, notice, through=FRI).history()
        == Run(worked_example(), plain, through=FRI).history()
    )


@given(WEEK, NOTICE)
def test_with_no_dividends_price_net_and_gross_agree(closes, notice):
    facts = worked_example(variant("G", "gross_return"), variant("N", "net_return"))
    run = Run(facts, week_of(closes), action(WED, "A", **notice), through=FRI)
    assert near(run.exact("G"), run.exact()) and near(run.exact("N"), run.exact())


def test_the_callers_decimal_context_does_not_matter():
    with localcontext(prec=5):
        run = Run(worked_example(), prices(TUE, A=98), through=TUE)
    assert str(run.exact()) == "993." + "3" * 31
