"""Rebuilds projections in a scratch ledger, and mends only the rows that differ."""

from contextlib import closing
from itertools import islice

from indexledger.ledger.application import Ledger
from indexledger.ledger.comparing import wrong_rows
from indexledger.ledger.drafts.landing import has_moved
from indexledger.ledger.drafts.preparing import DRAFTS
from indexledger.ledger.progress import Progress
from indexledger.ledger.rebuild import fresh_snapshots
from indexledger.ledger.view import LedgerView
from indexledger.projections import registry
from indexledger.projections.bulk import insert_rows
from indexledger.projections.catalog import catalog
from indexledger.projections.comparing import key_of
from indexledger.projections.snapshots import snapshots
from indexledger.projections.tallies import forget_tally
from indexledger.projections.verifications import verifications

MOST_MENDED = 200_000  # Rows. With more wrong, little that is published could be trusted meanwhile.


def rebuild(ledger: Ledger, progress: Progress) -> int:
    """Returns the position that the projections have reached."""
    if ledger.is_served:
        with ledger.commands:
            for _ in range(DRAFTS):
                if _mend_rows(ledger, progress) and (position := _retake_snapshots(ledger)):
                    return position
    return ledger.rebuild(progress)


def _mend_rows(ledger: Ledger, progress: Progress) -> bool:
    with ledger.log.read(long=True) as connection:
        head = ledger.log.head(connection).position
        if set(registry.positions(connection).values()) != {head}:
            return False  # Nothing can be written until they are made again.
        with closing(wrong_rows(connection, 0, head, lambda at: progress("Rebuilding", at, head))) as every:
            wrong = list(islice(every, MOST_MENDED + 1))
    if len(wrong) > MOST_MENDED:
        return False
    if wrong:
        with ledger.repair() as append:
            if has_moved(LedgerView(append.connection, append.position), head):
                return False
            for table, found, _ in wrong:
                if found is not None:
                    key = (column == found._mapping[column] for column in key_of(table))
                    append.connection.execute(table.delete().where(*key))
            for table in registry.TABLES:
                rows = [tuple(row) for of, _, row in wrong if of is table and row is not None]
                insert_rows(append.connection, table, rows)
    return True


def _retake_snapshots(ledger: Ledger) -> int:
    """Returns the log's position, or 0 if a replay came between."""
    with Ledger.scratch() as scratch, scratch.log.write() as held:
        with ledger.log.read(long=True) as connection:
            head = ledger.log.head(connection).position
            for taken in fresh_snapshots(LedgerView(connection, head)):
                ledger.snapshots.put(taken, connection=held.connection, position=head)
        with ledger.repair(snapshots_only=True) as append:
            now = LedgerView(append.connection, append.position)
            if now.reader.where(catalog.c.position > head, catalog.c.name == "steps_replayed", limit=1):
                return 0
            append.connection.execute(verifications.delete())
            forget_tally(append.connection)
            append.connection.execute(snapshots.delete().where(snapshots.c.position <= head))
            for rows in held.connection.execute(snapshots.select()).partitions(1000):
                insert_rows(append.connection, snapshots, [tuple(row) for row in rows])
            return append.position
