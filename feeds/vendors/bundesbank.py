"""The Bundesbank's time series: a row of keys, rows that describe each series, and then the figures."""

import re

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.dates import is_date
from indexledger.feeds.cells.numbers import is_null
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables.body import Body, body_of, check_widths
from indexledger.feeds.tables.grids import Grid, filled_rows, trimmed
from indexledger.feeds.tables.headings import Form, folded, listed
from indexledger.feeds.vendors.layout import Layout

_KEY = re.compile(r"[A-Z]\w*(\.[\w-]+){2,}|\w+(\.\w+)*_FLAGS")
_PERIOD = re.compile(r"\d{4}(-[\dQS]\d)?")  # Not a day, and refused as such.
_UNITS = ("unit", "einheit", "periodunit")
_MULTIPLIERS = ("unitmultiplier", "dimension")


def _headings(grid: Grid, keys: list[str], described: dict[str, list[str]]) -> list[str]:
    """Each series' key, with its unit."""

    def said(names: tuple[str, ...], at: int) -> str:
        return next((row[at] for name in names if len(row := described.get(name, [])) > at), "")

    headings = ["date"]
    for at, key in enumerate(keys[1:], 1):
        if (multiplier := said(_MULTIPLIERS, at)).lower() not in ("", "one", "eins", "0"):
            raise Invalid(
                f"{grid.name}: {key!r} is in {multiplier!r}, which no rate is. Download the rate itself."
            )
        unit = said(_UNITS, at).strip("[]")
        headings.append(f"{key} ({unit})" if unit else key)
    return headings


def _drop_flags(grid: Grid, body: Body) -> None:
    flags = [at for at, heading in enumerate(body.header) if heading.endswith("_FLAGS")]
    for at in flags:
        pairs = zip(body.cells(at - 1), body.cells(at), strict=True)
        if remarks := sorted({remark for value, remark in pairs if remark and not is_null(value)}):
            grid.warnings.append(
                f"{grid.name}: some values of {body.header[at - 1]!r} are marked {listed(remarks)}."
            )
    body.drop_columns(flags)


def _rearrange(grid: Grid, form: Form, options: ReadOptions) -> Body | None:
    place, described = None, dict[str, list[str]]()
    for at, cells in filled_rows(grid):
        if is_date(cells[0]) or _PERIOD.fullmatch(cells[0]):
            break
        if place is not None:
            described.setdefault(folded(cells[0]), cells)
        elif not cells[0] and any(_KEY.fullmatch(cell[:200]) for cell in cells):
            place, keys = at, cells
    else:
        return None
    if place is None or not (described or any(key.endswith("_FLAGS") for key in keys)):
        return None
    body = body_of(grid, place)
    body.header = _headings(grid, keys, described)
    # Remarks follow the figures, in rows with no date.
    body.keep(
        [
            line >= grid.lines[at] and trimmed(row[0])[:1].isdigit()
            for row, line in zip(body.rows, body.lines, strict=True)
        ]
    )
    check_widths(grid, body)
    _drop_flags(grid, body)
    if "einheit" in described and grid.delimiter == ";":
        body.assumed["decimal"] = ","
    return body


TIME_SERIES = Layout("Bundesbank", ("rates",), rearrange=_rearrange)
