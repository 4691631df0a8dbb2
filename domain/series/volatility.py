"""The weight of a volatility target."""

from decimal import Decimal

from indexledger.domain.arithmetic import ONE, ZERO
from indexledger.domain.facts.definition import Variant
from indexledger.domain.index.state import LONG_WINDOW, IndexState

SHORT_WINDOW = 20
DAYS_A_YEAR = 252
# The first return uses the weight of the day before the base date, which needs a full window.
FIRST_DAY = LONG_WINDOW + 1


def volatility_terms(variant: Variant, state: IndexState, underlying: Decimal) -> dict[str, Decimal]:
    """What a close adds: its squared return and, once the window is full, the weight."""
    before = state.level(variant.underlying)
    if before is None or before.exact is None:
        return {}
    square = (underlying / before.exact).ln() ** 2 if underlying > 0 and before.exact > 0 else ZERO
    terms = {"squared_return": square}
    squares = (*state.window(variant.code), square)[-LONG_WINDOW:]
    if len(squares) == LONG_WINDOW:
        assert variant.target is not None
        cap = ONE if variant.cap is None else variant.cap
        terms["vol20"], terms["vol60"] = _annualised(squares[-SHORT_WINDOW:]), _annualised(squares)
        highest = max(terms["vol20"], terms["vol60"])
        terms["weight"] = min(variant.target / highest, cap) if highest else cap
    if (own := state.level(variant.code)) and "weight" in own.terms:
        terms["previous_weight"] = own.terms["weight"]
    return terms


def _annualised(squares: tuple[Decimal, ...]) -> Decimal:
    return (sum(squares, ZERO) * DAYS_A_YEAR / len(squares)).sqrt()
