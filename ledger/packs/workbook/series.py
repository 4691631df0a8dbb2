"""A sheet for each series, with the formulas of docs/methodology.md."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from indexledger.domain.arithmetic import ONE, published
from indexledger.domain.facts.calendar import friday
from indexledger.domain.facts.definition import SeriesKind, Variant
from indexledger.domain.index.events import SeriesLevel
from indexledger.domain.index.state import LONG_WINDOW
from indexledger.domain.series.volatility import DAYS_A_YEAR, SHORT_WINDOW
from indexledger.ledger.packs.closes import CloseVersion
from indexledger.ledger.packs.workbook.cells import Row, total
from indexledger.ledger.packs.workbook.inputs import Inputs

# The terms that the next close goes on from.
CARRIED = ("weight", "previous_weight", "month_level", "month_underlying", "forward")
_COLUMNS = {
    SeriesKind.GROSS_RETURN: "xd",
    SeriesKind.NET_RETURN: "xd",
    SeriesKind.DECREMENT: "days rate day_count",
    SeriesKind.DECREMENT_POINTS: "days points day_count",
    SeriesKind.DIVIDEND_POINTS: "xd starts_again",
    SeriesKind.CURRENCY_HEDGED: "month_level month_underlying forward spot",
    SeriesKind.VOLATILITY_TARGET: (
        "days squared_return vol20 vol60 target cap weight previous_weight applied_weight interest_percent"
    ),
}
_GROWTH = "IF({previous_underlying}=0,1,{underlying}/{previous_underlying})"


def columns(variants: Sequence[Variant], *, is_rebased: bool, starts: bool) -> list[str]:
    """`variants` are the series' terms on each day. The price index has none."""
    own = dict.fromkeys(name for variant in variants for name in _COLUMNS[variant.kind].split())
    chain = ["rebased_by"] * is_rebased + ["previous_level", "underlying", "previous_underlying"]
    inputs = (
        [*["base_value"] * starts, *chain, *own]
        if variants
        else ["rebased_by"] * is_rebased + ["market_value", "divisor"]
    )
    return [
        "close",
        "date",
        "version",
        *inputs,
        "level",
        "published_exact",
        "difference",
        "published",
        "agrees",
    ]


@dataclass
class SeriesDay:
    """One close on each series' sheet. The mappings are by series."""

    version: CloseVersion
    close: Row
    rows: Mapping[str, Row]
    previous: Mapping[str, Row]
    windows: dict[str, list[Row]]  # The rows of its latest squared returns, through the close before.
    inputs: Inputs

    def fill(self, level: SeriesLevel) -> None:
        row, version = self.rows[level.series], self.version
        if factor := version.factors.get(level.series):
            row.put(rebased_by=factor)
        if (variant := version.index.on(version.day).variant(level.series)) is None:
            row.calculate(market_value=self.close.of("market_value"), divisor=self.close.of("divisor"))
            row.calculate(level="{market_value}/{divisor}")
        else:
            self._derive(variant, level, row)
        if level.exact is not None:
            row.put(published_exact=level.exact, published=published(level.exact))
            row.calculate(difference="{level}-{published_exact}")
            # Binary arithmetic may put a level that ends in exactly 5 on either side.
            row.calculate(agrees='IF(ABS({level}-{published})<=0.005+0.000000001*ABS({level}),"yes","NO")')

    def _has_close(self, series: str) -> bool:
        before = self.version.previous.level(series)
        return before is not None and before.exact is not None

    def rebased(self, series: str, reference: str) -> str:
        return (
            f"{reference}*{self.rows[series].of('rebased_by')}"
            if series in self.version.factors
            else reference
        )

    def _derive(self, variant: Variant, level: SeriesLevel, row: Row) -> None:
        if level.stopped_on:
            return
        row.calculate(underlying=self.rows[variant.underlying].of("level"))
        for column, series in (("previous_level", variant.code), ("previous_underlying", variant.underlying)):
            if self._has_close(series):
                row.calculate(**{column: self.rebased(series, self.previous[series].of("level"))})
        if "squared_return" in level.terms:
            self._weigh(variant, level, row)
        if self._has_close(variant.code):
            row.calculate(level=_FORMULAS[variant.kind](self, variant, row))
        elif level.exact is not None:
            row.put(base_value=self.version.index.base_value_of(variant.code))
            row.calculate(level="{base_value}")

    def _weigh(self, variant: Variant, level: SeriesLevel, row: Row) -> None:
        row.calculate(
            squared_return="IF(MIN({underlying},{previous_underlying})>0,LN({underlying}/{previous_underlying})^2,0)"
        )
        window = self.windows[variant.code] = [*self.windows.get(variant.code, ()), row][-LONG_WINDOW:]
        if "weight" in level.terms:
            for name, count in (("vol20", SHORT_WINDOW), ("vol60", LONG_WINDOW)):
                row.calculate(
                    **{name: f"SQRT({total(window[-count:], 'squared_return')}*{DAYS_A_YEAR}/{count})"}
                )
            row.put(target=variant.target, cap=ONE if variant.cap is None else variant.cap)
            row.calculate(weight="IF(MAX({vol20},{vol60})=0,{cap},MIN({target}/MAX({vol20},{vol60}),{cap}))")
        if "previous_weight" in level.terms:
            row.calculate(previous_weight=self.previous[variant.code].of("weight"))

    def rate(self, series: str) -> str:
        return self.inputs.rate(next(rate for _, rate in self.version.series_rates if rate.series == series))


def _total_return(day: SeriesDay, variant: Variant, row: Row) -> str:
    row.calculate(xd=day.close.of("net_xd" if variant.kind is SeriesKind.NET_RETURN else "gross_xd"))
    return "{previous_level}*({underlying}+{xd})/{previous_underlying}"


def _decrement(day: SeriesDay, variant: Variant, row: Row) -> str:
    row.calculate(days=day.close.of("days"))
    row.put(day_count=variant.days_a_year)
    if variant.kind is SeriesKind.DECREMENT:
        row.put(rate=variant.rate)
        return "MAX(0,{previous_level}*(" + _GROWTH + "-{rate}*{days}/{day_count}))"
    row.put(points=variant.points)
    return "MAX(0,{previous_level}*" + _GROWTH + "-{points}*{days}/{day_count})"


def _volatility_target(day: SeriesDay, variant: Variant, row: Row) -> str:
    row.calculate(days=day.close.of("days"), interest_percent=day.rate(variant.rate_series))
    row.calculate(applied_weight=day.previous[variant.code].of("previous_weight"))
    cash = "(1-{applied_weight})*(1+{interest_percent}/100*{days}/360)"
    return "{previous_level}*({applied_weight}*" + _GROWTH + f"+{cash})"


def _currency_hedged(day: SeriesDay, variant: Variant, row: Row) -> str:
    version, home, before = day.version, day.version.index.currency, day.previous[variant.code]
    last, closed = version.previous.level(variant.code), version.previous.closed
    if last and closed and closed.month == version.day.month and "forward" in last.terms:
        row.calculate(
            month_level=day.rebased(variant.code, before.of("month_level")),
            month_underlying=day.rebased(variant.underlying, before.of("month_underlying")),
            forward=before.of("forward"),
        )
    else:
        legs = (
            "1" if currency == "EUR" else day.rate(f"FWD1M:{currency}") for currency in (variant.hedge, home)
        )
        row.calculate(
            month_level="{previous_level}", month_underlying="{previous_underlying}", forward="/".join(legs)
        )
    row.calculate(spot=day.inputs.fx(home, variant.hedge, version.close.rates))
    return "{month_level}*(IF({month_underlying}=0,1,{underlying}/{month_underlying})-({forward}/{spot}-1))"


def _dividend_points(day: SeriesDay, variant: Variant, row: Row) -> str:
    version, closed = day.version, day.version.previous.closed
    assert closed
    settlement = friday(closed.year, version.index.rules_on(version.day).settlement_month, 3)
    row.put(starts_again=int(closed <= settlement < version.day))
    row.calculate(xd=day.close.of("gross_xd"))
    return "IF({starts_again}=1,0,{previous_level})+{xd}"


_FORMULAS: dict[SeriesKind, Callable[[SeriesDay, Variant, Row], str]] = {
    SeriesKind.GROSS_RETURN: _total_return,
    SeriesKind.NET_RETURN: _total_return,
    SeriesKind.DECREMENT: _decrement,
    SeriesKind.DECREMENT_POINTS: _decrement,
    SeriesKind.VOLATILITY_TARGET: _volatility_target,
    SeriesKind.CURRENCY_HEDGED: _currency_hedged,
    SeriesKind.DIVIDEND_POINTS: _dividend_points,
}
