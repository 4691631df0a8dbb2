"""The editions of the rules, and what each one mended. Edition 1 is release 1.0.0.

A day is always calculated, replayed and verified under the edition that first took it. So wherever a fix
changes a result, the old way stays behind `market.predates(Fix.NAME)`.
"""

from enum import Enum

FIRST, LATEST = 1, 2


class Fix(Enum):
    SAME_DAY_RATIOS = (
        2,
        "the bonus issues, rights and amounts of one ex-date are all per share held the day before",
    )

    def __init__(self, edition: int, description: str) -> None:
        self.edition, self.description = edition, description
