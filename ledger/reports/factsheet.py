"""A series' factsheet as figures: its returns, risk and make-up, its rules, and what its levels rest on."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from indexledger.domain.arithmetic import plain
from indexledger.domain.facts.definition import Definition, SeriesKind
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.performance import statistics
from indexledger.domain.performance.attribution import has_return
from indexledger.domain.performance.periods import Period, calendar_years, trailing_periods
from indexledger.domain.timestamps import moment_at
from indexledger.ledger.queries.levels import level_of, unconfirmed_days
from indexledger.ledger.reports.days import MaySee, close_as_of, company_on, next_session
from indexledger.ledger.reports.holdings import add_holdings
from indexledger.ledger.reports.rules_in_brief import rules_in_brief
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import IS_STEP, catalog, standing_at
from indexledger.projections.compositions import ever_held
from indexledger.projections.levels import CloseHistory, closes
from indexledger.projections.streams import index_stream
from indexledger.v1 import reports_pb2 as pb

_SIMULATED = re.compile(r"(?<![a-z])simulated", re.IGNORECASE)


def factsheet(
    view: LedgerView, index: Definition, series: str, on: date | None, sees_holdings_of: MaySee
) -> pb.Factsheet:
    day = close_as_of(view, index, series, on)
    sheet = _heading(index, series, day)
    history = closes(view.connection, view.position, series)
    launch = _launch(view, index, history)
    rebasings = _rebasings(view, index.code, series, day)
    sheet.levels.extend(_levels(view, series, [h for h in history if h.first.day <= day], launch, rebasings))
    sheet.launch_date, sheet.level = str(launch), sheet.levels[-1].level
    sheet.first_date, sheet.first_level = sheet.levels[0].date, sheet.levels[0].level
    sheet.simulated = _is_simulated(view, index, series, day)
    if has_return(index, series):
        _add_performance(sheet, ends_month=next_session(view, index, day).month != day.month)
    sheet.notes.extend(_notes(sheet, rebasings))
    sheet.notes.extend(_ending(view, index, series))
    if holder := _holder(view, index, day, sees_holdings_of):
        add_holdings(sheet, view, *holder)
        if holder[0].code != index.code:
            sheet.notes.append(f"The holdings are those of {holder[0].code} on {holder[1]}.")
    return sheet


def _heading(index: Definition, series: str, day: date) -> pb.Factsheet:
    terms = index.on(day)
    variant = terms.variant(series)
    return pb.Factsheet(
        series=series,
        index=index.code,
        name=(variant.name or f"{terms.name}, {variant.kind.replace('_', ' ')}") if variant else terms.name,
        kind=variant.kind if variant else "following" if index.underlying else "price",
        isin=(variant or terms).isin,
        currency=index.currency,
        date=str(day),
        rules=rules_in_brief(index, series, day),
        administrator=terms.administrator,
        supervisor=terms.supervisor,
        rulebook_version=terms.rulebook_version,
        esg=terms.esg,
    )


def _launch(view: LedgerView, index: Definition, history: Sequence[CloseHistory]) -> date:
    """The day on which the series' first close was recorded, where its market is."""
    first = min((day.first for day in history), key=lambda close: close.position)
    zone = view.market.calendar(index.calendar).zone(first.day)
    return moment_at(first.recorded_at).astimezone(zone).date()


def _rebasings(view: LedgerView, code: str, series: str, through: date) -> list[tuple[date, Decimal]]:
    """Each with its first day on the new scale, and the factor."""
    events = view.reader.where(
        IS_STEP,
        catalog.c.stream == index_stream(code),
        catalog.c.name == "levels_rescaled",
        catalog.c.day <= str(through),
        standing_at(view.position),
    )
    found = ((date.fromisoformat(event.day), event.levels_rescaled.factors.get(series)) for event in events)
    return sorted((day, Decimal(factor)) for day, factor in found if factor)


def _levels(
    view: LedgerView,
    series: str,
    history: Sequence[CloseHistory],
    launch: date,
    rebasings: Sequence[tuple[date, Decimal]],
) -> list[pb.FactsheetLevel]:
    unconfirmed, found = unconfirmed_days(view, series), []
    for versions in (day for day in history if day.stands):
        close = versions.latest
        level = level_of(versions, close, unconfirmed)
        found.append(
            pb.FactsheetLevel(
                date=level.date,
                level=level.level,
                exact=plain(statistics.rescaled(close.day, close.exact, rebasings)),
                back_calculated=close.day < launch,
                restated=level.restated,
                indicative=close.indicative,
                unconfirmed=level.unconfirmed,
            )
        )
    return found


def _add_performance(sheet: pb.Factsheet, ends_month: bool) -> None:
    marks = list(sheet.levels)
    levels = [(date.fromisoformat(level.date), Decimal(level.exact)) for level in marks]
    days, a_year = [day for day, _ in levels], statistics.closes_a_year(levels)

    def measured(period: Period) -> pb.Performance:
        own, marked = levels[period.closes], marks[period.closes]
        fall = statistics.deepest_drawdown(own)
        return pb.Performance(
            period=period.name,
            first_date=str(own[0][0]),
            last_date=str(own[-1][0]),
            total_return=_text(statistics.total_return(own)),
            annual_return=_text(statistics.annual_return(own) if period.is_long else None),
            volatility=_text(statistics.volatility(own, a_year)),
            max_drawdown=_text(fall.depth if fall else None),
            peak_date=str(fall.peak) if fall and fall.depth else "",
            trough_date=str(fall.trough) if fall and fall.depth else "",
            partial=period.partial,
            back_calculated=any(level.back_calculated for level in marked),
            restated=any(level.restated for level in marked),
        )

    sheet.periods.extend(map(measured, trailing_periods(days, ends_month)))
    sheet.years.extend(map(measured, calendar_years(days, ends_month)))


def _text(figure: Decimal | None) -> str:
    return "" if figure is None else plain(figure)


def _is_simulated(view: LedgerView, index: Definition, series: str, day: date) -> bool:
    """A ledger cannot tell made-up prices from real ones, so this goes by what things are called."""
    terms = index.on(day)
    held = (
        company_on(view.market, name, day) for name in ever_held(view.connection, view.position, index.code)
    )
    named = (index, terms, terms.variant(series), *held)
    if any(thing and _SIMULATED.search(thing.name) for thing in named):
        return True
    if not index.underlying_index:
        return bool(_SIMULATED.search(index.underlying))
    return _is_simulated(view, view.market.definition(index.underlying_index), index.underlying, day)


def _holder(
    view: LedgerView, index: Definition, day: date, may_see: MaySee
) -> tuple[Definition, date] | None:
    """The index that holds the companies, and its close. A follower has those of the index it follows."""
    if not may_see(index.code) or (index.underlying and not index.underlying_index):
        return None
    if not index.underlying:
        return index, day
    quoted = view.state_at(index.code, Step(day, Phase.CLOSE)).stale.get(index.underlying, day)
    return _holder(view, view.market.definition(index.underlying_index), quoted, may_see)


def _days(days: Sequence[str]) -> str:
    return (
        f"the close of {days[0]}"
        if len(days) == 1
        else f"{len(days):,} closes between {days[0]} and {days[-1]}"
    )


def _ending(view: LedgerView, index: Definition, series: str) -> Iterator[str]:
    level = view.state(index.code).level(series)
    if last := view.market.last_days(index.code).get(series):
        yield f"The series has no close after that of {last}, with which it ends."
    elif level and level.stopped_on:
        yield f"The series has no close from {level.stopped_on} on, because a rate is missing."


def _notes(sheet: pb.Factsheet, rebasings: Sequence[tuple[date, Decimal]]) -> Iterator[str]:
    if sheet.simulated:
        yield "These levels rest on simulated data. They are not the performance of any real market."
    if sheet.levels[0].back_calculated:
        yield (
            f"The series was first calculated on {sheet.launch_date}. Earlier levels are back-calculated: "
            "they were worked out afterwards, and were not published at the time."
        )
    if days := [level.date for level in sheet.levels if level.restated]:
        yield f"Corrections have restated {_days(days)}. The figures use the restated levels."
    if days := [level.date for level in sheet.levels if level.indicative]:
        yield f"Indicative: {_days(days)}."
    if days := [level.date for level in sheet.levels if level.unconfirmed]:
        yield f"Unconfirmed, while an input is being looked into: {_days(days)}."
    for since, _ in rebasings:
        yield f"The series was rebased from {since}. The chart and the figures have earlier levels rescaled."
    if sheet.kind == SeriesKind.DIVIDEND_POINTS:
        yield "Dividend points are a running count, so they have no return or risk."
    if "euronext" in sheet.administrator.casefold():  # The built-in rulebooks name it, with its own ISINs.
        yield "These levels were calculated with indexledger, which is not affiliated with Euronext."
