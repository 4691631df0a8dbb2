"""Checks an evidence pack, with no server and no database."""

import zipfile
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from indexledger.domain.errors import Corrupt, Invalid
from indexledger.ledger.application import Ledger
from indexledger.ledger.evidence.contents import Contents, by_chapter
from indexledger.ledger.evidence.keys import Keys
from indexledger.ledger.log import Checkpoint, Trust, check_signature
from indexledger.ledger.packs import archive
from indexledger.ledger.packs.closes import CloseVersion
from indexledger.ledger.packs.completeness import Findings, examine
from indexledger.ledger.packs.format_1_tables import format_1_tables
from indexledger.ledger.packs.loading import load
from indexledger.ledger.packs.scope import Period, Scope
from indexledger.ledger.packs.tables import differing_row, readable_tables
from indexledger.ledger.packs.workbook.layout import fits, recalculation_sheets
from indexledger.ledger.packs.workbook.xlsx import first_difference, write_workbook
from indexledger.projections.streams import index_stream


@dataclass(frozen=True)
class PackCheck:
    period: Period
    checkpoint: Checkpoint
    trust: Trust
    complete: bool  # If not, it is of the first format, which cannot prove that.
    events: int
    closes: int  # Recalculated, every version counted.
    rounds: int
    keys: Keys
    versions: list[CloseVersion]

    @property
    def start(self) -> date | None:
        """The close before the period. Its state is proved to be on record, and is not recalculated."""
        return self.versions[0].previous.closed

    def doubts(self, trusted: Checkpoint | None) -> list[str]:
        """What the check leaves open. Raises Corrupt if the user's checkpoint contradicts the pack's."""
        own, found = self.checkpoint, []
        if not self.complete:
            found.append(
                "this pack is in the format of release 1.0.0, which cannot prove that no event was left out. "
                "Ask for a new export."
            )
        if trusted is None:
            return found
        if trusted.ledger_id != own.ledger_id:
            found.append(
                f"the pack is of the ledger {own.ledger_id}, and your checkpoint of {trusted.ledger_id}."
            )
        elif trusted.size > own.size:
            found.append(
                f"the pack ends at position {own.size}, and your checkpoint is of {trusted.size}. "
                "A correction made between the two is not in it."
            )
        elif trusted.size == own.size and _contradicts(own, trusted):
            raise Corrupt(f"The pack's checkpoint and yours sign different things for position {own.size}.")
        return found

    def workbook(self) -> bytes:
        return write_workbook(recalculation_sheets(self.period, self.checkpoint, self.versions))


def _contradicts(own: Checkpoint, trusted: Checkpoint) -> bool:
    """For two of one size. One of 1.0.0 signs no contents, but the same signature shows they were removed."""
    is_comparable = trusted.contents and (own.contents or own.signature == trusted.signature)
    return own.root != trusted.root or bool(is_comparable and own.contents != trusted.contents)


def check_pack(path: Path | str, public_key: bytes | None = None) -> PackCheck:
    """Without `public_key` this shows that the pack is whole, but not who made it."""
    try:
        with zipfile.ZipFile(path) as pack, Ledger.scratch() as scratch:
            return _check(pack, scratch, public_key)
    except OSError as problem:
        raise Invalid(f"{path} cannot be read: {problem.strerror or problem}.") from None
    except zipfile.BadZipFile:
        raise Invalid(f"{path} is not an evidence pack: it is no zip file, or it was cut short.") from None
    except (AttributeError, KeyError, OverflowError, RuntimeError, TypeError, ValueError) as problem:
        raise Invalid(f"{path} is not an evidence pack, or it is damaged: {problem!s:.300}") from None


def _check(pack: zipfile.ZipFile, scratch: Ledger, public_key: bytes | None) -> PackCheck:
    archive.require_within_limits(pack)
    layout, period = archive.read_manifest(pack)
    checkpoint = Checkpoint.from_json(archive.read_part(pack, archive.CHECKPOINT))
    trust, is_first = check_signature(checkpoint, public_key), layout == archive.FIRST_FORMAT
    if is_first and checkpoint.contents:
        raise Corrupt(
            "The pack leaves out the table of contents that its checkpoint signs, so it may omit events."
        )
    contents, hidden = ({}, set[str]()) if is_first else archive.read_contents(pack, checkpoint)
    held = load(scratch, archive.proved_events(pack, checkpoint))
    if is_first:  # There is only its own word for what exists.
        contents, held = by_chapter(held.sections), held._replace(files_lacking=set())
        period = replace(period, intraday=_days_with_rounds(contents, period))
    with scratch.log.read() as connection:
        found = examine(scope := Scope(connection, checkpoint.size, period, contents), held, hidden)
        tables = format_1_tables(scope) if is_first else readable_tables(scope, found)
    found.keys.require_not_retired(checkpoint)
    for name, table in tables.items():
        given = archive.read_part(pack, name)
        with archive.on_damage(f"{name} is not a CSV file in UTF-8"):
            row = differing_row(given, table)
        if row:
            raise Corrupt(f"{name} in the pack is not what its events give: see row {row}.")
    if not is_first:
        _check_other_parts(pack, set(tables), period, checkpoint, found)
    counts = held.events, found.closes, found.rounds
    return PackCheck(period, checkpoint, trust, not is_first, *counts, found.keys, found.versions)


def _days_with_rounds(contents: Contents, period: Period) -> tuple[date, ...]:
    names = contents.get(index_stream(period.code), {})
    days = (date.fromisoformat(name.removeprefix("rounds ")) for name in names if name.startswith("rounds "))
    return tuple(day for day in days if period.first <= day <= period.last)


def _check_other_parts(
    pack: zipfile.ZipFile, tables: set[str], period: Period, checkpoint: Checkpoint, found: Findings
) -> None:
    known = {
        *tables,
        "tables/",
        archive.MANIFEST,
        archive.GUIDE,
        archive.CHECKPOINT,
        archive.CONTENTS,
        archive.EVENTS,
    }
    if fits(found.versions):
        known.add(archive.WORKBOOK)
        sheets = recalculation_sheets(period, checkpoint, found.versions)
        given = archive.read_part(pack, archive.WORKBOOK)
        with archive.on_damage(f"{archive.WORKBOOK} is not a workbook"):
            place = first_difference(given, sheets)
        if place:
            raise Corrupt(f"{archive.WORKBOOK} in the pack is not what its events give: see {place}.")
    for name in sorted(set(pack.namelist()) - known):
        raise Corrupt(f"The pack holds a file that is no part of it, and that nothing proves: {name!r:.100}")
