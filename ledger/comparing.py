"""Finds the rows in which the projections differ from ones made afresh from the log."""

from collections.abc import Callable, Generator

from sqlalchemy import ColumnElement, Connection, Table, func, select

from indexledger.ledger.application import Ledger
from indexledger.ledger.rebuild import notification_log_on
from indexledger.projections import registry
from indexledger.projections.comparing import Difference, differences, key_of
from indexledger.projections.follower import Follower
from indexledger.projections.projection import tracking_table


def wrong_rows(
    connection: Connection, after: int, head: int, reached: Callable[[int], None]
) -> Generator[Difference, None, None]:
    """Of the events after a position. `reached` is told how far it has come."""
    with Ledger.scratch() as scratch, scratch.log.write() as append:
        append.connection.execute(tracking_table.update().values(position=after))
        for position in Follower(append.connection, after).catch_up(notification_log_on(connection), head):
            reached(position)
        for table in registry.TABLES:
            if not after:
                yield from differences(table, connection, append.connection)
            elif "position" in table.c:
                yield from differences(
                    table, connection, append.connection, _newer(table, append.connection, after)
                )
            else:
                yield from (
                    each for each in differences(table, connection, append.connection) if each.expected
                )


def _newer(table: Table, fresh: Connection, after: int) -> ColumnElement[bool]:
    """A table whose key begins with a series and a day would be read whole for a position alone."""
    newer, first = table.c.position > after, key_of(table)[0]
    if first is table.c.position:
        return newer
    names = select(first).distinct()
    since = fresh.scalar(select(func.min(table.c.day))) or ""
    return newer & first.in_(fresh.scalars(names).all()) & (table.c.day >= since)
