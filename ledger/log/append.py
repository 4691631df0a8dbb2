"""One write transaction: everything in it lands, or nothing does."""

from collections.abc import Sequence
from typing import Any

from eventsourcing.persistence import Notification, StoredEvent
from sqlalchemy import Connection

from indexledger.domain.errors import AlreadyExists, Corrupt, Invalid, Unavailable
from indexledger.ledger.log import answers, schema
from indexledger.ledger.log.databases.database import Database, Rows, cause_of
from indexledger.ledger.log.hash_tree.merkle import Frontier, leaf_hash
from indexledger.ledger.log.hash_tree.nodes import STORED_HEIGHT, node_id
from indexledger.ledger.log.head import Head, HeadRow
from indexledger.ledger.log.marks import SELECT_HASH, Mark
from indexledger.projections.bulk import insert_rows

_LATEST_VERSION = (
    "SELECT originator_version FROM stored_events WHERE originator_id = ? "
    "ORDER BY originator_version DESC LIMIT 1"
)
_MOVE_HEAD = "UPDATE log_head SET ledger_id = ?, position = ?, recorded_at = ?, sealed_at = ?, frontier = ?"


class Append:
    def __init__(
        self,
        database: Database,
        connection: Connection,
        found: HeadRow,
        versions: dict[str, int],
        *,
        scratch: bool,
    ) -> None:
        self.connection = connection
        self.head = Head(found.position, found.recorded_at)
        self.row = found
        """The head row as this transaction will leave it."""
        self._database, self._found, self._scratch = database, found, scratch
        self._committed = versions
        self._written: dict[str, int] = {}
        self._latest: Sequence[bytes] = ()  # The hashes of the events inserted last.
        self._usable = True

    @property
    def position(self) -> int:
        """The last position, counting what this transaction has inserted."""
        return self.row.position

    def mark(self, position: int) -> Mark:
        if 0 <= (back := self.position - position) < len(self._latest):
            return Mark(position, self._latest[-1 - back])
        return Mark(position, self.fetch(SELECT_HASH, (position,))[0][0])

    def fetch(self, sql: str, values: Sequence[Any] = ()) -> Rows:
        return self._database.fetch(self.connection, sql, values)

    def record_time(self, now_us: int) -> int:
        """The time nearest to now that is after every earlier commit and every sealed time."""
        return max(now_us, self._found.sealed + 1, self.row.recorded_at)

    def version(self, stream: str) -> int:
        """The stream's latest version; 0 if it has no events."""
        version = self._written.get(stream) or self._committed.get(stream)
        if version is None:
            rows = self._database.fetch(self.connection, _LATEST_VERSION, (stream,))
            version = self._committed[stream] = rows[0][0] if rows else 0
        return version

    def insert(self, records: Sequence[StoredEvent], recorded_at: int) -> None:
        """Record events at the next positions. Each must have the next version of its stream."""
        if not records:
            return
        if recorded_at != self.record_time(recorded_at):
            raise ValueError(f"Record time {recorded_at} is already in the past: use record_time().")
        self.extend(records)
        self.row = self.row._replace(recorded_at=recorded_at)

    def extend(self, records: Sequence[StoredEvent]) -> None:
        """Record events and leave the record time alone, as a copy of another log does."""
        versions: dict[str, int] = {}
        for record in records:
            stream = str(record.originator_id)
            versions[stream] = expected = (versions.get(stream) or self.version(stream)) + 1
            if record.originator_version != expected:
                raise ValueError(
                    f"The next version of {stream} is {expected}, not {record.originator_version}."
                )
        hashes = [leaf_hash(record.state) for record in records]
        frontier = self._frontier()
        nodes = frontier.extend(hashes, STORED_HEIGHT) if frontier else []
        last = self.position + len(records)
        self._store(
            records,
            range(self.position + 1, last + 1),
            hashes,
            [(node_id(end, height), node) for end, height, node in nodes],
        )
        self._written.update(versions)
        self._latest = hashes
        self.row = self.row._replace(position=last, frontier=frontier.pack() if frontier else b"")

    def adopt(self, notifications: Sequence[Notification]) -> None:
        """Record events at their own positions, in a scratch log, which from then on has no tree."""
        if not self._scratch:
            raise ValueError("Only a scratch log can adopt events.")
        last, versions = self.position, dict[str, int]()
        for event in notifications:
            stream = str(event.originator_id)
            if event.id <= last or event.originator_version <= (versions.get(stream) or self.version(stream)):
                raise Invalid(f"The event at position {event.id} is repeated or out of order.")
            last, versions[stream] = event.id, event.originator_version
        if notifications:
            hashes = [leaf_hash(event.state) for event in notifications]
            self._store(notifications, [event.id for event in notifications], hashes, [])
            self._written.update(versions)
            self.row = self.row._replace(position=last, frontier=b"")

    def _frontier(self) -> Frontier | None:
        if self._scratch and self.position and not self.row.frontier:
            return None
        try:
            return Frontier(self.position, self.row.frontier)
        except ValueError:
            raise Corrupt(
                f"The head of {self._database.name} is damaged. Run `indexledger verify`."
            ) from None

    def _store(
        self,
        records: Sequence[StoredEvent],
        positions: Sequence[int],
        hashes: Sequence[bytes],
        nodes: Sequence[tuple[int, bytes]],
    ) -> None:
        self._check_usable()
        self._usable = False
        rows = [
            (position, event.originator_id, event.originator_version, event.topic, event.state, leaf)
            for position, event, leaf in zip(positions, records, hashes, strict=True)
        ]
        try:
            insert_rows(self.connection, schema.events, rows)
            insert_rows(self.connection, schema.nodes, nodes)
        except Exception as error:
            if self._database.is_conflict(cause_of(error)):
                raise Corrupt(
                    f"{self._database.name} holds rows beyond its head, position {self.position}. "
                    "Run `indexledger verify`."
                ) from error
            self._database.refuse(error)
            raise
        self._usable = True

    def recall(self, account: str, request_id: str, digest: bytes) -> bytes | None:
        """The first answer to this request, if it has one. The same id with other content is refused."""
        return self.recall_many([(account, request_id, digest)])[0]

    def recall_many(self, requests: Sequence[answers.Request]) -> list[bytes | None]:
        return answers.recall_many(self._database, self.connection, requests)

    def remember(self, account: str, request_id: str, digest: bytes, answer: bytes) -> None:
        self.remember_many([(account, request_id, digest, answer)])

    def remember_many(self, answered: Sequence[answers.Answered]) -> None:
        self._check_usable()
        self._usable = False
        try:
            insert_rows(self.connection, schema.requests, answered)
        except Exception as error:
            if self._database.is_conflict(cause_of(error)):
                raise AlreadyExists("A request id was used twice. Give each request its own.") from error
            self._database.refuse(error)
            raise
        self._usable = True

    def _check_usable(self) -> None:
        # A caller that caught an error must not be able to commit the half that came before it.
        if not self._usable or not self._database.is_intact(self.connection):
            raise Unavailable(f"A write to {self._database.name} failed part way, and was undone. Try again.")

    def commit(self) -> None:
        """Called by the log when the block is left."""
        self._check_usable()
        row = self.row
        if row != self._found:
            values = (row.ledger_id, row.position, row.recorded_at, row.sealed_at, row.frontier)
            self._database.fetch(self.connection, _MOVE_HEAD, values)
        self._database.commit(self.connection)
        self._committed.update(self._written)
        self._usable = False
