"""How large a file may be. Tick files stream, so they may be far larger than those read whole."""

from dataclasses import dataclass

from indexledger.domain.errors import OverLimit

MB = 1 << 20
LONGEST_LINE = MB
MOST_ROWS = 5_000_000
MOST_CELLS = 40_000_000
MOST_MEMBERS = 10_000


@dataclass(frozen=True, slots=True)
class Limits:
    file: int
    unpacked: int


TABLES = Limits(file=256 * MB, unpacked=256 * MB)
TICKS = Limits(file=16_384 * MB, unpacked=65_536 * MB)


def too_large(name: str, what: str, limit: int) -> OverLimit:
    return OverLimit(
        f"{name}: {what} is over the limit of {limit / MB:,.0f} MB. Split it into several files."
    )


def too_long(name: str, line: int) -> OverLimit:
    return OverLimit(
        f"{name}, line {line}: the line is over the limit of {LONGEST_LINE // MB} MB. "
        "Check that this is a table with one row a line."
    )


def check_size(name: str, rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > MOST_CELLS:
        raise OverLimit(
            f"{name}: the table is over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. "
            "Split it into several files."
        )
