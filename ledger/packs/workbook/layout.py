"""Lays the workbook out. Its cells are part of a pack's format: a check makes them again and compares."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from indexledger.domain.arithmetic import exactly
from indexledger.ledger.log import Checkpoint
from indexledger.ledger.packs.closes import CloseVersion
from indexledger.ledger.packs.scope import Period
from indexledger.ledger.packs.workbook import series
from indexledger.ledger.packs.workbook.cells import Cell, Row, Sheet, total
from indexledger.ledger.packs.workbook.divisors import Divisors
from indexledger.ledger.packs.workbook.inputs import Inputs

MOST_ROWS = 100_000  # Of holdings. A spreadsheet could hold ten times as many, but would be of little use.
_CLOSES = (
    "close date version correction previous_close days market_value divisor published_divisor "
    "relative_difference gross_xd net_xd"
)
_NOTES = (
    ("How to read it", ""),
    ("Blue", "A value from the ledger. Change one, and the levels follow."),
    ("Black", "A formula. If those are empty, allow editing, so that the spreadsheet calculates."),
    ("Grey", "What was published, to compare with. No level or divisor is calculated from it."),
    ("close", "The position of a close's event. Rows with the same one belong together."),
    ("version", "start: the close before the period, taken as given. replaced: restated since."),
    ("Closes", "Each close's market value, divisor, and dividends in index points (xd)."),
    ("Level sheets", "One for each series. A spreadsheet keeps 15 digits, and the ledger 34."),
    ("Divisors", "Each change. revalued: a gain or loss that the divisor does not absorb."),
    ("Constituents", "The holdings at each close. Adjusted has them after each evening's changes."),
    ("Rates", "Units of a currency per EUR, or interest in percent."),
    ("Dividends", "units: shares × free float × capping, before any split of that day."),
)


class _CloseRows(NamedTuple):
    """One close's rows: on the sheet of closes, and by series its level and its window of returns."""

    close: Row
    levels: dict[str, Row]
    windows: dict[str, list[Row]]


def fits(versions: Sequence[CloseVersion]) -> bool:
    return sum(len(version.close.prices) for version in versions) <= MOST_ROWS


def recalculation_sheets(
    period: Period, checkpoint: Checkpoint, versions: Sequence[CloseVersion]
) -> list[Sheet]:
    with exactly():
        sheets = _Sheets(versions)
    inputs = sheets.inputs
    others = [
        sheets.divisors.sheet,
        inputs.constituents,
        inputs.adjusted,
        inputs.rates,
        inputs.dividends,
        sheets.earlier,
    ]
    return [
        _summary(sheets, period, checkpoint),
        sheets.closes,
        *sheets.levels.values(),
        *(s for s in others if s.rows),
    ]


class _Sheets:
    def __init__(self, versions: Sequence[CloseVersion]) -> None:
        self.inputs, self.closes = Inputs(), Sheet("Closes", _CLOSES.split())
        self.divisors = Divisors(self.inputs)
        self.earlier = Sheet("Earlier returns", ("close", "series", "days_before", "squared_return"))
        codes = dict.fromkeys(level.series for version in versions for level in version.close.levels)
        self.levels = {code: _level_sheet(number, code, versions) for number, code in enumerate(codes, 1)}
        self._places: dict[int, _CloseRows] = {}
        own = {0, *(version.event.position for version in versions)}
        for version in versions:
            if version.previous_position not in own and version.previous_position not in self._places:
                self._start_from(version)
        for version in versions:
            state = "stands" if version.stands else "replaced"
            self._add(version.event.position, date=version.day, version=state)
        for version in sorted(versions, key=lambda version: version.day):
            self._fill(version)

    def _add(self, position: int, **cells: Cell) -> _CloseRows:
        levels = {code: sheet.add(close=position, **cells) for code, sheet in self.levels.items()}
        place = self._places[position] = _CloseRows(self.closes.add(close=position, **cells), levels, {})
        return place

    def _start_from(self, version: CloseVersion) -> None:
        state, position = version.previous, version.previous_position
        place = self._add(position, date=state.closed, version="start")
        place.close.put(market_value=version.previous_value, divisor=state.divisor)
        for level in (level for level in state.levels if level.series in place.levels):
            carried = {name: level.terms[name] for name in series.CARRIED if name in level.terms}
            place.levels[level.series].put(level=level.exact, **carried)
            squares = state.window(level.series)
            place.windows[level.series] = [
                self.earlier.add(
                    close=position, series=level.series, days_before=len(squares) - at, squared_return=square
                )
                for at, square in enumerate(squares, 1)
            ]

    def _fill(self, version: CloseVersion) -> None:
        place, before = self._places[version.event.position], self._places.get(version.previous_position)
        row, inputs, code = place.close, self.inputs, version.index.code
        holdings = inputs.holdings(inputs.constituents, version, version.state, version.close.rates)
        row.put(correction=version.event.correction or None, published_divisor=version.state.divisor)
        level = before.levels[code].of("level") if before else ""
        row.calculate(
            market_value=total(holdings, "value"),
            divisor=self.divisors.in_force(version, before.close if before else None, level),
            relative_difference="{divisor}/{published_divisor}-1",
        )
        dividends = inputs.payouts(version)
        row.calculate(
            **{f"{kind}_xd": f"{total(dividends, f'{kind}_value')}/{{divisor}}" for kind in ("gross", "net")}
        )
        if before:
            row.put(previous_close=version.previous_position)
            row.calculate(days=f"{{date}}-{before.close.of('date')}")
            place.windows.update(before.windows)
        day = series.SeriesDay(
            version, row, place.levels, before.levels if before else {}, place.windows, inputs
        )
        for each in version.close.levels:
            day.fill(each)


def _level_sheet(number: int, code: str, versions: Sequence[CloseVersion]) -> Sheet:
    variants = list(filter(None, (version.index.on(version.day).variant(code) for version in versions)))
    starts = any(
        (before := version.previous.level(code)) is None or before.exact is None for version in versions
    )
    is_rebased = any(code in version.factors for version in versions)
    title = f"Level {number} {re.sub(r'[^A-Za-z0-9_.-]', '_', code)}"[:31]
    return Sheet(title, series.columns(variants, is_rebased=is_rebased, starts=starts))


def _summary(sheets: _Sheets, period: Period, checkpoint: Checkpoint) -> Sheet:
    sheet = Sheet("Summary", ("what", "recalculated", "largest_difference", "not_agreeing"))
    for code, levels in sheets.levels.items():
        differences = levels.whole("difference")
        sheet.add(what=code).calculate(
            recalculated=f"COUNT({differences})",
            largest_difference=f"MAX(ABS(MAX({differences})),ABS(MIN({differences})))",
            not_agreeing=f'COUNTIF({levels.whole("agrees")},"NO")',
        )
    differences = sheets.closes.whole("relative_difference")
    sheet.add(what="Divisors in force (relative)").calculate(
        recalculated=f"COUNT({differences})",
        largest_difference=f"MAX(ABS(MAX({differences})),ABS(MIN({differences})))",
        not_agreeing=f"SUMPRODUCT(1*(ABS({differences})>0.000000001))",
    )
    about = (
        ("Index", period.code),
        ("Period", f"{period.first} to {period.last}"),
        ("As known at", f"position {checkpoint.size} of the ledger {checkpoint.ledger_id}"),
        ("Signing key", checkpoint.public_key.hex()),
    )
    for lines in (about, _NOTES):
        sheet.add()
        for what, text in lines:
            sheet.add(what=what, recalculated=text)
    return sheet
