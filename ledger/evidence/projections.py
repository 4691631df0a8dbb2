"""Compares the projections, row by row, with ones made afresh from the log."""

from contextlib import closing

from sqlalchemy import Connection

from indexledger.domain.errors import Corrupt
from indexledger.ledger.comparing import wrong_rows
from indexledger.ledger.evidence.contents import count, kept_tally
from indexledger.ledger.log import Log
from indexledger.ledger.progress import Progress
from indexledger.projections import registry
from indexledger.projections.comparing import Difference, key_of

TO_MEND = "To mend it: indexledger rebuild"


def check_projections(connection: Connection, after: int, head: int, progress: Progress) -> None:
    for kind, position in registry.positions(connection).items():
        if position != head:
            raise Corrupt(
                f"The projection {kind.name} stands at position {position}, and the log at {head}. {TO_MEND}"
            )
    with closing(
        wrong_rows(connection, after, head, lambda at: progress("Checking projections", at, head))
    ) as wrong:
        for difference in wrong:
            raise Corrupt(f"{_described(difference)} {TO_MEND}")


def check_tally(log: Log, connection: Connection) -> None:
    position, counts = kept_tally(log, connection)
    if counts != count(connection, 0, position):
        raise Corrupt(f"The tally of events up to position {position} was altered. {TO_MEND}")


def _described(difference: Difference) -> str:
    table, found, expected = difference
    row = expected if found is None else found
    assert row is not None
    start = f"The projection {table.name}"
    place = ", ".join(f"{column.name} {row._mapping[column]}" for column in key_of(table))
    if found is None:
        return f"{start} lacks the row at {place}."
    if expected is None:
        return f"{start} has a stray row at {place}."
    column = next(column for column in table.columns if found._mapping[column] != expected._mapping[column])
    values = f"{found._mapping[column]!s:.60}, where the log gives {expected._mapping[column]!s:.60}"
    return f"{start} was altered at {place}: {column.name} is {values}."
