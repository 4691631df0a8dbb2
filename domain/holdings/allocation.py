"""From the rows of a composition to holdings."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from indexledger.domain.arithmetic import ONE, whole
from indexledger.domain.editions import Fix
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import Allocation
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.market.currency import Fx
from indexledger.domain.market.market import Market


def shares_for_weight(holding: Holding, weight: Decimal, notional: Decimal, currency: str, fx: Fx) -> Decimal:
    price = fx.convert(holding.price, holding.currency, currency)
    shares = whole(notional * weight / price) if price else price
    if not shares:
        raise Stopped(f"a weight of {weight} buys no whole share of {holding.instrument} at {holding.price}.")
    return shares


def allocate(
    rows: Iterable[Allocation],
    priced: Callable[[str], Holding],
    index: Definition,
    day: date,
    market: Market,
    fx: Fx,
) -> list[Holding]:
    """Under the index's rules of `day`."""
    holdings, notional = [], index.rules_on(day).notional
    for row in rows:
        holding = priced(row.instrument)
        shares = row.shares
        if shares is None:
            assert row.weight is not None
            factors = ONE if market.predates(Fix.WEIGHTS_ARE_MET) else row.free_float * row.capping
            shares = shares_for_weight(holding, row.weight / factors, notional, index.currency, fx)
        holdings.append(replace(holding, shares=shares, free_float=row.free_float, capping=row.capping))
    return holdings
