"""Evidence packs: an index's events for a period, with proofs, a signed checkpoint and readable tables."""

import base64
import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice
from pathlib import Path
from typing import IO, TypeVar

from sqlalchemy import select

from indexledger.domain.errors import Corrupt, Invalid, NotFound, OverLimit, Refusal
from indexledger.ledger.application import KnownAt, Ledger
from indexledger.ledger.evidence.checkpoints import make_checkpoint
from indexledger.ledger.evidence.envelopes import parse
from indexledger.ledger.evidence.period import Period, recalculate
from indexledger.ledger.evidence.readable import readable_tables, same_table
from indexledger.ledger.log import (
    Checkpoint,
    Notification,
    check_signature,
    events,
    leaf_hash,
    verify_inclusion,
)
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import OF_A_CORRECTION, catalog
from indexledger.projections.corrections import STATUS_AFTER
from indexledger.projections.follower import Follower
from indexledger.projections.levels import closes

T = TypeVar("T")
FORMAT = "indexledger evidence 1"
PAGE = 250
LARGEST_PART = 256 << 20  # A table, or one line of events.
GUIDE = """\
Evidence for {code}, {first} to {last}, as known at position {position}.

checkpoint.json  the ledger's size and Merkle root (RFC 6962), signed with Ed25519
events.jsonl     one event a line: its position, its stored bytes (an indexledger.v1.Event, in base64),
                 and the proof that it is in that tree
tables/          the same events, readable

To check the proofs and recalculate the levels, with no server and no database:

    indexledger evidence check PACK --public-key KEY

Take KEY from the administrator, not from this pack.
"""


@dataclass(frozen=True)
class PackCheck:
    code: str
    first: date
    last: date
    checkpoint: Checkpoint
    events: int
    closes: int  # Recalculated, every version counted.


def _pages(items: Iterable[T]) -> Iterator[list[T]]:
    remaining = iter(items)
    while page := list(islice(remaining, PAGE)):
        yield page


def export_pack(
    ledger: Ledger,
    code: str,
    first: date,
    last: date,
    key_path: Path | str,
    out: IO[bytes],
    known_at: KnownAt = None,
) -> Checkpoint:
    with ledger.read(known_at) as view, Ledger.scratch() as scratch:
        code = view.index_of(code).code
        days = [
            day.first.day for day in closes(view.connection, view.position, code, first, last) if day.stands
        ]
        if not days:
            raise NotFound(f"{code} has no close in that period.")
        period = Period(code, days[0], days[-1])
        positions = _needed(view, period)
        checkpoint = make_checkpoint(ledger, key_path, view.position)
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as pack:
            manifest = {"format": FORMAT, "code": code, "first": str(period.first), "last": str(period.last)}
            pack.writestr("manifest.json", json.dumps(manifest, indent=2))
            pack.writestr("README.txt", GUIDE.format(**manifest, position=view.position))
            pack.writestr("checkpoint.json", checkpoint.to_json())
            with pack.open("events.jsonl", "w", force_zip64=True) as lines:
                _load(scratch, _write_events(ledger, view, positions, lines))
            for name, table in _recalculate(scratch, period)[1].items():
                pack.writestr(name, table)
    return checkpoint


def _needed(view: LedgerView, period: Period) -> list[int]:
    """What recalculating reads, and the files and approvals behind that."""
    seen = {1}
    recalculate(view.connection, view.position, period, seen)
    corrections = set()
    for page in _pages(sorted(seen)):
        for event in view.reader.where(catalog.c.position.in_(page)):
            seen.update((event.fact_recorded.file, *event.prices_recorded.files))
            corrections.add(event.correction)
    told = catalog.c.name.in_([*STATUS_AFTER, "file_imported"])
    decided = view.reader.where(OF_A_CORRECTION, catalog.c.correction.in_(corrections), told)
    return sorted((seen | {event.position for event in decided}) - {0})


def _write_events(
    ledger: Ledger, view: LedgerView, positions: list[int], lines: IO[bytes]
) -> Iterator[tuple[int, bytes]]:
    for page in _pages(positions):
        proofs = ledger.log.inclusion_proofs(page, view.position)
        query = select(events.c.id, events.c.state).where(events.c.id.in_(page)).order_by(events.c.id)
        for position, state in view.connection.execute(query).all():
            proof = [node.hex() for node in proofs[position]]
            line = {"position": position, "event": base64.b64encode(state).decode(), "proof": proof}
            lines.write(json.dumps(line).encode() + b"\n")
            yield position, state


def _notification(position: int, state: bytes) -> Notification:
    event = parse(position, state)
    return Notification(event.stream, event.version, event.WhichOneof("payload") or "", state, position)


def _load(scratch: Ledger, stored: Iterable[tuple[int, bytes]]) -> int:
    count = 0
    with scratch.log.write() as append:
        projections = Follower(append.connection, 0)
        for page in _pages(stored):
            notifications = [_notification(position, state) for position, state in page]
            append.adopt(notifications)
            projections.process(notifications)
            count += len(page)
    return count


def _recalculate(scratch: Ledger, period: Period) -> tuple[int, dict[str, bytes]]:
    with scratch.log.read() as connection:
        position = scratch.log.head(connection).position
        count = recalculate(connection, position, period)
        view = LedgerView(connection, position, auditing=True)
        if (view.state(period.code).closed or date.min) < period.last:
            raise Corrupt(f"The pack lacks the close of {period.code} on {period.last}.")
        return count, readable_tables(view, period)


def check_pack(path: Path | str, public_key: bytes | None = None) -> PackCheck:
    """Without `public_key` this shows that the pack is whole, but not who made it."""
    try:
        with zipfile.ZipFile(path) as pack, Ledger.scratch() as scratch:
            manifest = json.loads(_part(pack, "manifest.json"))
            if manifest["format"] != FORMAT:
                raise Invalid(
                    f"{path} is in the format {manifest['format']!r}; this release reads {FORMAT!r}."
                )
            period = Period(
                manifest["code"], *(date.fromisoformat(manifest[end]) for end in ("first", "last"))
            )
            checkpoint = Checkpoint.from_json(_part(pack, "checkpoint.json"))
            check_signature(checkpoint, public_key)
            with pack.open("events.jsonl") as lines:
                held = _load(scratch, _proved(lines, checkpoint))
            count, tables = _checked(scratch, period)
            for name, table in tables.items():
                if not same_table(_part(pack, name), table):
                    raise Corrupt(f"{name} in the pack is not what its events give.")
    except OSError as problem:
        raise Invalid(f"{path} cannot be read: {problem.strerror}.") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        TypeError,
        ValueError,
        RuntimeError,
    ) as problem:
        raise Invalid(f"{path} is not an evidence pack, or it is damaged: {problem}") from None
    return PackCheck(period.code, period.first, period.last, checkpoint, held, count)


def _checked(scratch: Ledger, period: Period) -> tuple[int, dict[str, bytes]]:
    try:
        return _recalculate(scratch, period)
    except Corrupt:
        raise
    except (Refusal, AssertionError, LookupError) as problem:
        raise Corrupt(f"The pack lacks events that {period.code} rests on: {problem}") from None


def _part(pack: zipfile.ZipFile, name: str) -> bytes:
    if pack.getinfo(name).file_size > LARGEST_PART:
        raise OverLimit(
            f"{name} in the pack is larger than {LARGEST_PART >> 20} MB. Export a shorter period."
        )
    return pack.read(name)


def _proved(lines: IO[bytes], checkpoint: Checkpoint) -> Iterator[tuple[int, bytes]]:
    previous = 0
    while text := lines.readline(LARGEST_PART):
        line = json.loads(text)
        position, state = int(line["position"]), base64.b64decode(line["event"], validate=True)
        proof = [bytes.fromhex(node) for node in line["proof"]]
        if not verify_inclusion(leaf_hash(state), position, checkpoint.size, proof, checkpoint.root):
            raise Corrupt(f"The event at position {position} is not in the ledger that the checkpoint signs.")
        if position <= previous:
            raise Corrupt(f"The event at position {position} is out of order in the pack.")
        previous = position
        yield position, state
