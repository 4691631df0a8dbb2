"""From the rows of a composition to holdings."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal

from indexledger.domain.arithmetic import whole
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.kinds import Allocation
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.market.currency import Fx


def shares_for_weight(holding: Holding, weight: Decimal, notional: Decimal, currency: str, fx: Fx) -> Decimal:
    price = fx.convert(holding.price, holding.currency, currency)
    shares = whole(notional * weight / price) if price else price
    if not shares:
        raise Stopped(f"a weight of {weight} buys no whole share of {holding.instrument} at {holding.price}.")
    return shares


def allocate(
    rows: Iterable[Allocation], priced: Callable[[str], Holding], notional: Decimal, currency: str, fx: Fx
) -> list[Holding]:
    holdings = []
    for row in rows:
        holding = priced(row.instrument)
        shares = row.shares
        if shares is None:
            assert row.weight is not None
            shares = shares_for_weight(holding, row.weight, notional, currency, fx)
        holdings.append(replace(holding, shares=shares, free_float=row.free_float, capping=row.capping))
    return holdings
