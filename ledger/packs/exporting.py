"""Makes an evidence pack."""

import zipfile
from collections.abc import Collection, Iterator
from datetime import date
from pathlib import Path
from typing import IO

from sqlalchemy import select

from indexledger.domain.errors import Invalid, NotFound
from indexledger.ledger.application import KnownAt, Ledger
from indexledger.ledger.evidence.checkpoints import sign_contents
from indexledger.ledger.live.reads import round_events
from indexledger.ledger.log import Checkpoint, events
from indexledger.ledger.packs import archive
from indexledger.ledger.packs.completeness import examine, gather
from indexledger.ledger.packs.loading import in_pages, load
from indexledger.ledger.packs.provenance import files_named_by
from indexledger.ledger.packs.scope import Period, Scope
from indexledger.ledger.packs.tables import readable_tables
from indexledger.ledger.packs.workbook.layout import MOST_ROWS, fits, recalculation_sheets
from indexledger.ledger.packs.workbook.xlsx import write_workbook
from indexledger.ledger.view import LedgerView
from indexledger.projections.levels import closes

GUIDE = """\
Evidence for {period.code}, {period.first} to {period.last}, as known at position {position}.

recalculation.xlsx  {workbook}
tables/             levels, constituents, rates, dividends, divisors, corrections and more, as CSV
events.jsonl        one event a line: its position, its stored bytes (an indexledger.v1.Event, in base64),
                    and the proof that it is in the ledger
contents.json       how many events each section of the ledger has, so that none can be kept back
checkpoint.json     the ledger's size, Merkle root (RFC 6962) and contents, signed with Ed25519

To check all of this and recalculate the levels, with no server and no database:

    indexledger evidence check PACK --public-key KEY

Take KEY from the administrator, not from this pack. The manual's page pack-format.md has the format.
"""


def export_pack(
    ledger: Ledger,
    code: str,
    first: date,
    last: date,
    key_path: Path | str,
    out: IO[bytes],
    known_at: KnownAt = None,
    intraday: Collection[date] = (),
    warnings: list[str] | None = None,
) -> Checkpoint:
    """Writes a pack to `out`. Its tables come from its own events, so it is checked as it is made."""
    with ledger.read(known_at) as view:
        period, position = _period(view, code, first, last, intraday), view.position
    checkpoint, contents = sign_contents(ledger, key_path, position, warnings)
    with (
        ledger.log.read(long=True) as connection,
        Ledger.scratch() as scratch,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as pack,
    ):
        gather(scope := Scope(connection, position, period, contents))
        pack.writestr(archive.MANIFEST, archive.manifest_of(period))
        pack.writestr(archive.CHECKPOINT, checkpoint.to_json())
        pack.writestr(archive.CONTENTS, archive.contents_of(contents, scope.chapters))
        with pack.open(archive.EVENTS, "w", force_zip64=True) as lines:
            held = load(scratch, _write_events(ledger, scope, lines))
        with scratch.log.read() as of_pack:
            found = examine(scope := Scope(of_pack, position, period, contents), held)
            for name, table in readable_tables(scope, found).items():
                pack.writestr(name, table)
        workbook = f"is left out: it would have over {MOST_ROWS:,} rows. Export a shorter period"
        if fits(found.versions):
            workbook = "every divisor and level as a formula, beside the published figure"
            pack.writestr(
                archive.WORKBOOK, write_workbook(recalculation_sheets(period, checkpoint, found.versions))
            )
        elif warnings is not None:
            warnings.append(f"The workbook {workbook}.")
        pack.writestr(archive.GUIDE, GUIDE.format(period=period, position=position, workbook=workbook))
    return checkpoint


def _period(view: LedgerView, series: str, first: date, last: date, intraday: Collection[date]) -> Period:
    code = view.index_of(series).code
    days = [day.first.day for day in closes(view.connection, view.position, code, first, last) if day.stands]
    if not days:
        raise NotFound(f"{code} has no close in that period.")
    for day in intraday:
        if day not in days:
            raise Invalid(f"{code} has no close on {day} in the period from {days[0]} to {days[-1]}.")
        if not round_events(view, code, day, limit=1):
            raise NotFound(f"{code} published no intraday levels on {day}.")
    return Period(code, days[0], days[-1], tuple(sorted(set(intraday))))


def _write_events(ledger: Ledger, scope: Scope, lines: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    positions = set[int]()
    for section in sorted(scope.sections):
        found = scope.events([section])
        positions |= {event.position for event in found} | files_named_by(found)
    for page in in_pages(sorted(positions)):
        proofs = ledger.log.inclusion_proofs(page, scope.position)
        query = select(events.c.id, events.c.state).where(events.c.id.in_(page)).order_by(events.c.id)
        for position, state in scope.connection.execute(query).all():
            lines.write(archive.line_of(position, state, proofs[position]))
            yield position, state
