"""A series' rules in a few sentences, as its factsheet gives them."""

from calendar import month_name
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from indexledger.domain.arithmetic import ONE, plain
from indexledger.domain.facts.definition import Definition, SeriesKind, Variant
from indexledger.domain.rulebook.review_rules import CalendarRule, ReviewRules, Universe

_FRACTIONS = frozenset({"free_float", "velocity", "volatility"})  # The other measures are sums of money.
_MEASURES = {"free_float_value": "free-float market value", "average_turnover": "average daily turnover"}


def rules_in_brief(index: Definition, series: str, day: date) -> list[str]:
    rules, index = index.rules_on(day), index.on(day)
    sentences = []
    while variant := index.variant(series):
        sentences.append(f"{variant.code} {_formula(variant)}.")
        series = variant.underlying
    if index.underlying:
        return [*sentences, f"{index.code} follows the closes of {index.underlying}, in {index.currency}."]
    sentences.append(
        f"{index.code} is a price index in {index.currency}, on the {index.calendar} calendar. "
        "Its divisor keeps the level unchanged through changes of composition and corporate actions."
    )
    if not rules.review:
        return [*sentences, "Its composition is set by its administrator, and not by review rules."]
    return [*sentences, _selection(rules.review), _weighting(rules.review), _calendar(rules.review.calendar)]


def _percent(fraction: Decimal | None) -> str:
    return f"{plain((fraction or 0) * Decimal(100))}%"


def _listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def _measure(name: str) -> str:
    return _MEASURES.get(name, name.replace("_", " "))


def _formula(variant: Variant) -> str:
    on = variant.underlying
    match variant.kind:
        case SeriesKind.GROSS_RETURN:
            return f"is {on} with ordinary dividends reinvested on their ex-dates, before tax"
        case SeriesKind.NET_RETURN:
            return f"is {on} with ordinary dividends reinvested on their ex-dates, after withholding tax"
        case SeriesKind.DECREMENT:
            return f"takes the return of {on}, less {_percent(variant.rate)} a year"
        case SeriesKind.DECREMENT_POINTS:
            return f"takes the return of {on}, less {plain(variant.points or Decimal(0))} points a year"
        case SeriesKind.VOLATILITY_TARGET:
            return (
                f"aims at a volatility of {_percent(variant.target)}. It holds at most "
                f"{_percent(variant.cap or ONE)} in {on}, and the rest in cash at {variant.rate_series}"
            )
        case SeriesKind.CURRENCY_HEDGED:
            return f"is {on} with its {variant.hedge} risk hedged each month, by a one-month forward"
        case SeriesKind.DIVIDEND_POINTS:
            return f"adds up the gross dividends of {on} in index points, and starts from zero each year"


def _universe(universe: Universe) -> str:
    parts = [
        *([f"the companies listed on {_listed(universe.markets)}"] if universe.markets else []),
        *([f"the members of {_listed(universe.indices)}"] if universe.indices else []),
        *(f"the {largest.count} largest companies on {largest.market}" for largest in universe.largest),
        *([f"a list of {len(universe.instruments)} companies"] if universe.instruments else []),
    ]
    return _listed(parts or ["all companies on record"])


def _limits(review: ReviewRules) -> Iterator[str]:
    screens, to_enter = review.screens, review.selection.minimum
    minimum = screens.minimum | {
        n: max(limit, screens.minimum.get(n, limit)) for n, limit in to_enter.items()
    }
    for word, limits in ("least", minimum), ("most", screens.maximum):
        for name, limit in limits.items():
            figure = _percent(limit) if name in _FRACTIONS else f"{limit:,f}"
            yield f"{_measure(name)} of at {word} {figure}"


def _selection(review: ReviewRules) -> str:
    above, count = [tier.index for tier in review.family.above], review.selection.count
    if review.family.combined:
        return f"It holds the members of {_listed(above)}."
    chosen = "all that are eligible"
    if count and review.ranking:
        end = "lowest" if review.ranking.lowest_first else "highest"
        chosen = f"the {count} with the {end} {_measure(review.ranking.by)}"
        chosen += f" that are not in {' or '.join(above)}" if above else ""
        # With only one of the two, the ranks alone decide.
        has_buffer = review.selection.buffer_above and review.selection.buffer_below
        chosen += ", with a buffer for members" if has_buffer else ""
    limits = list(_limits(review))
    needs = f" To enter, a company needs {_listed(limits)}." if limits else ""
    return f"From {_universe(review.universe)}, it selects {chosen}.{needs}"


def _weighting(review: ReviewRules) -> str:
    by, capping = review.weighting, review.capping
    how = "equally" if by.by == "equal" else f"by {'the inverse of ' if by.inverse else ''}{_measure(by.by)}"
    cap = f", with a cap of {_percent(capping.limit)}" if capping else ""
    if capping and capping.interim_trigger and by.is_listed_shares and review.calendar.full_months:
        cap += f" that an interim review restores if a weight is above {_percent(capping.interim_trigger)}"
    return f"Companies are weighted {how}{cap}. Weights drift between reviews."


def _calendar(rule: CalendarRule) -> str:
    day = rule.effective.replace("last_but_one", "last-but-one").replace("_friday", " Friday")
    months = _listed(month_name[month] for month in sorted(set(rule.months)))
    months = "each month" if len(set(rule.months)) == 12 else months
    text = f"Reviews take effect after the close of the {day.replace('_day', ' trading day')} of {months}."
    if rule.full_months and set(rule.full_months) != set(rule.months):
        full = _listed(month_name[month] for month in sorted(set(rule.full_months)))
        text += f" The full review is in {full}."
    return text
