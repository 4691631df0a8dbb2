"""Compares the projections, row by row, with ones made afresh from the log."""

from sqlalchemy import Connection

from indexledger.domain.errors import Corrupt
from indexledger.ledger.application import Ledger
from indexledger.ledger.progress import Progress
from indexledger.ledger.rebuild import notification_log_on
from indexledger.projections import registry
from indexledger.projections.comparing import Difference, differences, key_of
from indexledger.projections.follower import Follower


def check_projections(connection: Connection, head: int, progress: Progress) -> None:
    for kind, position in registry.positions(connection).items():
        if position != head:
            raise Corrupt(
                f"The projection {kind.name} stands at position {position}, and the log at {head}. "
                "To mend it: indexledger rebuild"
            )
    with Ledger.scratch() as scratch, scratch.log.write() as append:
        for reached in Follower(append.connection, 0).catch_up(notification_log_on(connection), head):
            progress("Checking projections", reached, head)
        for table in registry.TABLES:
            for difference in differences(table, connection, append.connection):
                raise Corrupt(f"{_described(difference)} To mend it: indexledger rebuild")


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
