"""The sheet of divisors: each is the one before, times the market value after a change over that before."""

from decimal import Decimal

from indexledger.domain.arithmetic import ZERO, alike
from indexledger.domain.index.events import Cause, DivisorChanged
from indexledger.domain.market.currency import Fx
from indexledger.ledger.packs.closes import Adjustment, CloseVersion
from indexledger.ledger.packs.workbook.cells import Row, Sheet, total
from indexledger.ledger.packs.workbook.inputs import Inputs

_COLUMNS = (
    "close effective cause instrument previous_divisor revalued_before value_before change revalued_after "
    "value_after set_to_level divisor published_divisor relative_difference detail"
)


def market_value(adjusted: Adjustment, currency: str) -> Decimal:
    state, rates = adjusted.state, {used.currency: used for used in adjusted.rates}
    return state.basket.value(state.prices, currency, Fx(rates.__getitem__))


def _gain(before: Decimal, after: Decimal) -> Decimal:
    """What moves the level between two changes: a leaver's set price, or a close made while it was shut."""
    return ZERO if alike(before, after) else after - before


class Divisors:
    def __init__(self, inputs: Inputs) -> None:
        self.sheet, self._inputs = Sheet("Divisors", _COLUMNS.split()), inputs

    def in_force(self, version: CloseVersion, previous: Row | None, level: str) -> str:
        """Adds the changes since the close in `previous`, at `level`. Returns the last divisor's cell."""
        divisor, value = (previous.of("divisor"), previous.of("market_value")) if previous else ("", "")
        worth = version.previous_value
        for adjustment in version.adjustments:
            holdings = self._inputs.holdings(
                self._inputs.adjusted, version, adjustment.state, adjustment.rates
            )
            closing = market_value(adjustment, version.index.currency)
            for position, change in adjustment.changes:
                row = self._row(version, change, divisor, level)
                if change.cause is not Cause.BASE:
                    row.put(revalued_before=_gain(worth, change.value_before))
                    row.calculate(value_before=f"{value}+{{revalued_before}}")
                if position == adjustment.changes[-1][0]:  # Only after the last are the holdings on record.
                    row.put(revalued_after=_gain(change.value_after, closing))
                    row.calculate(value_after=f"{total(holdings, 'value')}-{{revalued_after}}")
                    row.calculate(change="{value_after}-{value_before}")
                    value, worth = total(holdings, "value"), closing
                else:
                    row.put(change=change.value_after - change.value_before)
                    row.calculate(value_after="{value_before}+{change}")
                    value, worth = row.of("value_after"), change.value_after
                divisor = row.of("divisor")
        return divisor

    def _row(self, version: CloseVersion, change: DivisorChanged, previous: str, level: str) -> Row:
        subject = change.action or change.judgement
        row = self.sheet.add(
            close=version.event.position, effective=change.effective, cause=str(change.label)
        )
        row.put(
            instrument=subject.instrument if subject else "",
            published_divisor=change.divisor,
            detail=change.detail,
        )
        row.calculate(relative_difference="{divisor}/{published_divisor}-1")
        if change.cause is Cause.BASE:
            row.put(set_to_level=version.index.base_value)
            row.calculate(divisor="{value_after}/{set_to_level}")
            return row
        row.calculate(previous_divisor=previous, divisor="{previous_divisor}*{value_after}/{value_before}")
        if change.cause is Cause.REBASING:
            row.put(set_to_level=version.opened.levels[0].exact)
            row.calculate(divisor=f"{{previous_divisor}}*{level}/{{set_to_level}}")
        return row
