"""The measures that screens, rankings and weights can name. Each is rounded before it is used."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property
from itertools import pairwise
from math import fsum, log, sqrt

from indexledger.domain.actions.last_price import MOVES_PRICE, adjusted_close
from indexledger.domain.arithmetic import ONE
from indexledger.domain.review.measures.cut_off_data import CutOffData, Lacking
from indexledger.domain.review.measures.trading import TradingPeriod

MONEY, RATIO = Decimal("0.01"), Decimal("1e-12")
Figure = Decimal | str  # Text says which data is lacking.


class Measurements:
    """Takes measures at one cut-off. The indices of a family share its readings."""

    def __init__(self, data: CutOffData) -> None:
        self.data = data
        terms = data.calendar.name, data.currency, data.settings, data.rules.share_bid_minimum
        by_day: dict[date, dict[tuple[str, str], Figure]]
        by_day = data.market.remembered((*terms, data.disregarded), dict)
        if data.day not in by_day:
            by_day.clear()
        self._figures = by_day.setdefault(data.day, {})

    @cached_property
    def year(self) -> TradingPeriod:
        return TradingPeriod(self.data, self.data.period)

    @cached_property
    def recent(self) -> TradingPeriod:
        return TradingPeriod(self.data, self.data.last_days(self.data.settings.average_turnover_days))

    @cached_property
    def lookback(self) -> TradingPeriod:
        """Long enough for the returns of a company that missed some days."""
        return TradingPeriod(self.data, self.data.last_days(2 * self.data.settings.volatility_returns))

    def figure(self, name: str, measure: str) -> Figure:
        if (name, measure) not in self._figures:
            try:
                self._figures[name, measure] = MEASURES[measure](self, name)
            except Lacking as lack:
                self._figures[name, measure] = str(lack)
        return self._figures[name, measure]

    def known(self, name: str, measures: Iterable[str]) -> dict[str, Decimal]:
        return {m: figure for m in measures if isinstance(figure := self.figure(name, m), Decimal)}

    def periods(self, measures: Iterable[str]) -> list[TradingPeriod]:
        """The spans of trading that these measures read."""
        spans = {"turnover": "year", "velocity": "year", "average_turnover": "recent"}
        return [getattr(self, span) for span in sorted({spans[m] for m in measures if m in spans})]

    def spike(self, name: str, period: TradingPeriod) -> date | None:
        """The one day with too large a part of the company's turnover, if there is one."""
        try:
            flows = period.counted(name)
        except Lacking:
            return None
        turnovers = flows.turnovers[flows.first :]
        peak = max(turnovers)
        if peak > float(self.data.settings.spike_share) * fsum(turnovers):
            return period.days[flows.first + turnovers.index(peak)]
        return None

    def without(self, name: str, day: date) -> "Measurements":
        return Measurements(replace(self.data, disregarded=self.data.disregarded | {(name, day)}))


def _rounded(value: float | Decimal, step: Decimal) -> Decimal:
    return Decimal(value).quantize(step, ROUND_HALF_UP)


def _free_float(measurements: Measurements, name: str) -> Decimal:
    found = measurements.data.free_float(name)
    if found is None:
        measurements.data.shares(name)  # Listed shares with no large holder on record are all free.
    return ONE if found is None else found


def _market_value(measurements: Measurements, name: str, part: Decimal = ONE) -> Decimal:
    data = measurements.data
    return _rounded(data.shares(name) * part * data.price(name) * data.rate(name), MONEY)


def _free_float_value(measurements: Measurements, name: str) -> Decimal:
    return _market_value(measurements, name, _free_float(measurements, name))


def _daily_turnover(period: TradingPeriod, name: str) -> float:
    flows = period.counted(name)
    return fsum(flows.turnovers[flows.first :]) / (len(period.days) - flows.first)


def _turnover(measurements: Measurements, name: str) -> Decimal:
    return _rounded(_daily_turnover(measurements.year, name) * len(measurements.year.days), MONEY)


def _average_turnover(measurements: Measurements, name: str) -> Decimal:
    return _rounded(_daily_turnover(measurements.recent, name), MONEY)


def _velocity(measurements: Measurements, name: str) -> Decimal:
    data, flows = measurements.data, measurements.year.counted(name)
    days = measurements.year.days[flows.first :]
    listed = data.listed_shares(name, days)
    floats = {shares: float(shares) for shares in set(listed)}
    daily = zip(flows.volumes[flows.first :], map(floats.__getitem__, listed), strict=True)
    traded = fsum(volume / shares for volume, shares in daily if shares)
    free = max(_free_float(measurements, name), data.settings.velocity_floor)
    return _rounded(traded * len(measurements.year.days) / len(days) / float(free), RATIO)


def _volatility(measurements: Measurements, name: str) -> Decimal:
    data, period = measurements.data, measurements.lookback
    count, listed_on = (
        data.settings.volatility_returns,
        data.instrument(name).listed_on or date.min,
    )
    rows = zip(period.days, period.rows, strict=True)
    closes = [(day, row[name][0]) for day, row in rows if name in row and day >= listed_on][-count - 1 :]
    if len(closes) <= count:
        raise Lacking(f"it has {max(0, len(closes) - 1)} returns of the {count} needed")
    actions = [a for a in data.actions(name) if a.instrument == name and a.type in MOVES_PRICE]
    squares, requotings = [], data.market.currency_changes().get(name)
    for (day_before, before), (day, close) in pairwise(closes):
        since = actions and [action for action in actions if day_before < action.ex_date <= day]
        if since or (requotings and any(day_before < change.date <= day for change in requotings)):
            quote = day_before, data.market.closes(day_before)[name]
            before = float(adjusted_close(data.market, name, quote, day, since))
        if not before or not close:
            raise Lacking(f"it has a close of zero by {day}")
        change = log(close / before)
        squares.append(change * change)
    volatility = _rounded(sqrt(data.settings.days_a_year / count * fsum(squares)), RATIO)
    if not volatility:
        raise Lacking(f"its price did not move in {count} returns")
    return volatility


MEASURES: Mapping[str, Callable[[Measurements, str], Decimal]] = {
    "free_float": _free_float,
    "free_float_value": _free_float_value,
    "market_value": _market_value,
    "turnover": _turnover,
    "average_turnover": _average_turnover,
    "velocity": _velocity,
    "volatility": _volatility,
}
