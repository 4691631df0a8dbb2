"""Tables with the dates across the top, and a row for each instrument or series."""

from indexledger.feeds.cells.dates import is_date
from indexledger.feeds.cells.numbers import is_figure, is_null
from indexledger.feeds.limits import check_size
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables.body import Body, body_of, check_widths, drop_footer
from indexledger.feeds.tables.grids import Grid, Row, filled_rows, trimmed
from indexledger.feeds.tables.headings import Form, listed, means
from indexledger.feeds.vendors.layout import SERIES_COLUMNS, Layout


def _first_date(header: list[str], below: list[str]) -> int:
    """Where the dates start, in a row that ends in dates over a row of figures. Zero for any other."""
    while not header[-1]:
        header.pop()
    start = len(header)
    while start and is_date(header[start - 1]):
        start -= 1
    if not 0 < start < len(header) or any(map(is_date, (*header[:start], *below[:start]))):
        return 0
    under = below[start:]
    return start if any(below[:start]) and under and all(is_null(c) or is_figure(c) for c in under) else 0


def _keep_closes(grid: Grid, body: Body) -> None:
    """Each instrument may have a row for every field."""
    fields = body.cells(body.find("field item datatype"))
    if others := sorted({field for field in fields if field and not means(field, "close")}):
        body.keep([field not in others for field in fields])
        grid.warnings.append(f"{grid.name}: the rows of {listed(others)} are not closes, and were left out.")


def _rearrange(grid: Grid, form: Form, options: ReadOptions) -> Body | None:
    key, value = SERIES_COLUMNS[form.kind]
    previous: tuple[int, list[str]] | None = None
    found: tuple[int, int] | None = None
    for at, cells in filled_rows(grid):
        few = cells[:40]
        if is_date(cells[0]) or (
            any(means(cell, "date") for cell in few) and len(few) > 1 and not any(map(is_date, few))
        ):
            return None  # Dates run down this table, and those across were in its title.
        if previous and not found and (start := _first_date(previous[1], cells)):
            found = previous[0], start
        previous = at, cells
    if not found:
        return None
    place, start = found
    body = body_of(grid, place)
    drop_footer(grid, body, ())
    check_widths(grid, body)
    if value == "close" and not options.where:
        _keep_closes(grid, body)
    labels, days = body.header[:start], body.header[start:]
    if key == "label" or not any(means(label, key) for label in labels):
        labels[0] = key
    rows: list[Row] = []
    lines = []
    wanted = [row for row in body.rows if trimmed(row[0]) == options.instrument]
    for row, line in zip(body.rows, body.lines, strict=True):
        for day, cell in zip(days, row[start:] if row in wanted or not wanted else (), strict=False):
            if not is_null(trimmed(cell)):
                rows.append((*row[:start], day, cell))
                lines.append(line)
        check_size(grid.name, len(rows), len(rows) * start)
    body.header, body.rows, body.lines = [*labels, "date", value], rows, lines
    return body


DATES_ACROSS = Layout("dates across the top", tuple(SERIES_COLUMNS), rearrange=_rearrange)
