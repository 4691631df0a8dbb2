"""The rows under a header: blank rows and footers are left out, and no row may shift its columns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import compress

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.dates import is_date
from indexledger.feeds.cells.numbers import is_figure
from indexledger.feeds.tables.grids import Grid, Row, trimmed
from indexledger.feeds.tables.headings import folded

LONGEST_FOOTER = 20  # Rows.
_SUMMARY = re.compile(
    r"(grand )?(totals?|totaal|totale|sum|som|summe|gesamt|average|gemiddelde?|moyenne|count|source"
    r"|bron|quelle|notes?|disclaimer|copyright|generated|exported|end of \w+)\b"
    r"|[^\W\d][\w .]*:(\s|$)|[#©*]",
    re.IGNORECASE,
)


@dataclass(slots=True)
class Body:
    header: list[str]
    rows: list[Row]
    lines: list[int]
    title: list[Row]  # Whatever stands above the header.
    line: int  # Of the header.
    assumed: dict[str, str] = field(default_factory=dict)  # Options that its layout implies.
    partial: bool = False  # Rows of a portfolio were left out, so its weights no longer add up.

    def find(self, names: str) -> int | None:
        """The place of the first of these folded headings that it has."""
        header = list(map(folded, self.header))
        return next((header.index(name) for name in names.split() if name in header), None)

    def cells(self, at: int | None) -> list[str]:
        return [""] * len(self.rows) if at is None else [trimmed(row[at]) for row in self.rows]

    def add(self, heading: str, cells: Sequence[str]) -> None:
        width = len(self.header)
        self.header.append(heading)
        self.rows = [(*row[:width], cell) for row, cell in zip(self.rows, cells, strict=True)]

    def keep(self, wanted: Sequence[bool]) -> None:
        self.rows, self.lines = list(compress(self.rows, wanted)), list(compress(self.lines, wanted))

    def drop_columns(self, places: Collection[int]) -> None:
        kept = [at for at in range(len(self.header)) if at not in places]
        self.header = [self.header[at] for at in kept]
        self.rows = [[row[at] for at in kept] for row in self.rows]

    @property
    def title_text(self) -> str:
        return "\n".join(" ".join(filter(None, map(trimmed, row)))[:500] for row in self.title)


def is_note(row: Row, width: int, needed: Sequence[int] = ()) -> bool:
    """Words under a table, as opposed to a row of it that is incomplete or cut short."""
    cells = [text for cell in row if (text := trimmed(cell))]
    if not cells:
        return True
    if width == 1:
        return cells[0].startswith("#")
    if needed and all(at < len(row) and trimmed(row[at]) for at in needed):
        return False
    if is_date(cells[0]) or (len(row) >= width > 2 and any(map(is_date, cells))):
        return False
    if _SUMMARY.match(cells[0]):
        return True
    return len(cells) == 1 and bool(re.search(r"[^\W\d]{3} \S|\S [^\W\d]{4}|^[-=_]{3,}$", cells[0]))


def check_title(grid: Grid, place: int) -> None:
    """Rows above the header are left out, so none of them may be data: sorting or joining files does that."""
    width = sum(map(bool, map(trimmed, grid.rows[place])))
    dated = any(is_date(cell) for row in grid.rows[place + 1 : place + 4] for cell in row[:4])
    for row, line in zip(grid.rows[:place], grid.lines, strict=False):
        cells = [text for cell in row if (text := trimmed(cell))]
        if len(cells) < 2 or cells[0].startswith("#") or any(cell.endswith(":") for cell in cells):
            continue
        figures = any(is_figure(cell) for cell in cells[:20] if not is_date(cell))
        full = len(cells) >= max(width, 3)
        if (full or figures) if any(map(is_date, cells[:4])) else (full and not dated):
            raise Invalid(
                f"{grid.place(line)}: this looks like a row of a table, but the header is on line "
                f"{grid.lines[place]}. Keep one table in a file, with its header first."
            )


def body_of(grid: Grid, place: int) -> Body:
    """The rows below the header at `place`, without blank ones, comments and repeats of the header."""
    raw = grid.rows[place]
    body = Body([trimmed(cell) for cell in raw], [], [], grid.rows[:place], grid.lines[place])
    for row, line in zip(grid.rows[place + 1 :], grid.lines[place + 1 :], strict=True):
        if row and row[0][:1].isalnum() and row != raw:
            body.rows.append(row)
            body.lines.append(line)
        elif row != raw and (cells := [text for cell in row if (text := trimmed(cell))]):
            if cells[0].startswith("# ") and (len(cells) == 1 or len(row) != len(raw)):
                continue
            body.rows.append(row)
            body.lines.append(line)
    if skipped := len(grid.rows) - len(body.rows) - 1:
        grid.understanding.append(f"rows skipped: {skipped} (titles, blank rows, comments, repeated headers)")
    return body


def drop_footer(grid: Grid, body: Body, needed: Sequence[int]) -> None:
    """`needed`: columns that, when all are filled, make a row data whatever it says."""
    footer: list[tuple[int, Row]] = []
    while body.rows and len(footer) < LONGEST_FOOTER and is_note(body.rows[-1], len(body.header), needed):
        footer.append((body.lines.pop(), body.rows.pop()))
        grid.unfinished = False
    if footer:
        grid.warnings.append(footer_warning(grid.name, *footer[-1], len(footer)))


def drop_notes(grid: Grid, body: Body) -> None:
    """Lines of one cell straight under the header, which some vendors put there in place of a title."""
    count = 0
    while count < min(len(body.rows), LONGEST_FOOTER) and not any(map(trimmed, body.rows[count][1:])):
        count += 1
    if count:
        body.title += body.rows[:count]
        del body.rows[:count], body.lines[:count]
        grid.understanding.append(f"rows skipped: {count} (notes under the header)")


def footer_warning(name: str, line: int, row: Row, count: int) -> str:
    text = " ".join(filter(None, map(trimmed, row)))[:60]
    more = f" and {count - 1} more" if count > 1 else ""
    return f"{name}, line {line}: {text!r}{more} was taken for a footer, and left out."


def wrong_width(found: int, expected: int, delimiter: str) -> str:
    if found < expected:
        cause = "The line may be cut short. Keep a delimiter for every empty cell."
    else:
        cause = f"Put quotation marks around any cell that holds {delimiter or 'a delimiter'!r}."
    return f"the row has {found} field{'s' * (found != 1)} and the header has {expected}. {cause}"


def check_widths(grid: Grid, body: Body) -> None:
    """Leaves every row at least as wide as the header, with nothing beyond it."""
    padded = len(body.header)
    while body.header and not body.header[-1]:
        body.header.pop()
    width = len(body.header)
    if not grid.delimiter:
        body.rows = [row if len(row) >= width else (*row, *[""] * (width - len(row))) for row in body.rows]
    widths = set(map(len, body.rows))
    if widths <= {width}:
        return
    # One row with an extra empty field may have shifted. When every row has it, it is a trailing delimiter.
    fair = widths if len(widths) == 1 or not grid.delimiter else {width, padded}
    problems = [
        f"{grid.name}, line {line}: {wrong_width(len(row), width, grid.delimiter)}"
        if grid.delimiter
        else f"{grid.name}, line {line}: there is a value in a column with no heading. Name or remove it."
        for row, line in zip(body.rows, body.lines, strict=True)
        if len(row) < width or len(row) not in fair or any(map(trimmed, row[width:]))
    ]
    if problems:
        raise Invalid.of(problems)


def check_headings(grid: Grid, body: Body) -> None:
    """Only the first column, where data frames write their row numbers, may go without a heading."""
    for at, heading in enumerate(body.header):
        if at and not heading and any(trimmed(row[at]) for row in body.rows):
            grid.warnings.append(f"{grid.name}: column {at + 1} has no heading, and was left out.")
    first = body.header[0] if body.header else "?"
    if folded(first) in ("", "unnamed0") and body.rows and not any(map(is_date, body.rows[0][1:])):
        body.header[0] = "date" if is_date(body.rows[0][0]) else first
