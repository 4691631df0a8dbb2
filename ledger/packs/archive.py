"""Writes and reads the parts of a pack's zip file, as in docs/pack-format.md. Reading trusts nothing."""

import base64
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

from indexledger.domain.errors import Corrupt, Invalid, OverLimit, Refusal
from indexledger.ledger.evidence.contents import Contents, chapter_hash, chapter_hashes, contents_hash
from indexledger.ledger.log import Checkpoint, leaf_hash, verify_inclusion
from indexledger.ledger.packs.scope import Period

FIRST_FORMAT, FORMAT = "indexledger evidence 1", "indexledger evidence 2"
MANIFEST, GUIDE, CHECKPOINT = "manifest.json", "README.txt", "checkpoint.json"
CONTENTS, EVENTS, WORKBOOK = "contents.json", "events.jsonl", "recalculation.xlsx"
LARGEST = {MANIFEST: 1 << 20, GUIDE: 1 << 20, CHECKPOINT: 1 << 20, EVENTS: 1 << 40}
LARGEST_PART = 256 << 20  # Any other, or one line of events.
MOST_COMPRESSION, ANY_COMPRESSION = 200, 16 << 20  # Real parts shrink about tenfold.


def _damaged(cause: str) -> Invalid:
    return Invalid(f"The pack is damaged: {cause}. Ask for another copy.")


@contextmanager
def on_damage(cause: str) -> Iterator[None]:
    """Refuses in these words, as a parser's own would mean nothing to an auditor."""
    try:
        yield
    except (Refusal, MemoryError):
        raise
    except Exception:  # Each library that unpacks or parses has errors of its own.
        raise _damaged(cause) from None


def _require_part(archive: zipfile.ZipFile, name: str) -> None:
    if name not in archive.namelist():
        raise _damaged(f"it has no {name}")


def read_part(archive: zipfile.ZipFile, name: str) -> bytes:
    _require_part(archive, name)
    with on_damage(f"{name} cannot be unpacked"):
        return archive.read(name)


def require_within_limits(archive: zipfile.ZipFile, what: str = "the pack", most_parts: int = 100) -> None:
    """Refuses an oversized zip file by its directory alone, before anything is unpacked."""
    parts = archive.infolist()
    if len(parts) > most_parts or len({part.filename for part in parts}) < len(parts):
        raise Invalid(f"There are over {most_parts} files in {what}, or two with one name.")
    for part in parts:
        if part.file_size > (most := LARGEST.get(part.filename, LARGEST_PART)):
            advice = "" if part.filename in LARGEST else " Export a shorter period."
            raise OverLimit(f"{part.filename} in {what} is larger than {most >> 20} MB.{advice}")
        if part.file_size > max(ANY_COMPRESSION, MOST_COMPRESSION * part.compress_size):
            raise OverLimit(f"{part.filename} in {what} unpacks to {part.file_size >> 20} MB of filler.")


def manifest_of(period: Period) -> str:
    fields = {"format": FORMAT, "code": period.code, "first": str(period.first), "last": str(period.last)}
    return json.dumps({**fields, "intraday": list(map(str, period.intraday))}, indent=2)


def read_manifest(archive: zipfile.ZipFile) -> tuple[str, Period]:
    """The pack's format and period."""
    if MANIFEST not in (names := archive.namelist()):
        if any(name.endswith(f"/{MANIFEST}") for name in names):
            raise Invalid("The pack's files are inside a folder. Check the zip file as it was exported.")
        raise Invalid(f"This is not an evidence pack: it has no {MANIFEST}.")
    text = read_part(archive, MANIFEST)
    with on_damage(f"{MANIFEST} does not give a format, an index and a period"):
        fields = json.loads(text)
        if (found := fields["format"]) not in (FIRST_FORMAT, FORMAT):
            raise Invalid(
                f"The pack is in the format {found!r:.80}, and this release reads up to {FORMAT!r}."
            )
        first, last = (date.fromisoformat(fields[end]) for end in ("first", "last"))
        intraday = tuple(sorted(set(map(date.fromisoformat, fields.get("intraday", ())))))
        if not isinstance(fields["code"], str) or not all(
            date(1900, 1, 1) <= first <= day <= last for day in (last, *intraday)
        ):
            raise ValueError
    return found, Period(fields["code"], first, last, intraday)


def contents_of(contents: Contents, shown: set[str]) -> str:
    """A chapter that is not shown is given by its hash alone."""
    hashes = chapter_hashes(contents)
    return json.dumps({name: contents[name] if name in shown else hashes[name] for name in hashes}, indent=1)


def read_contents(archive: zipfile.ZipFile, checkpoint: Checkpoint) -> tuple[Contents, set[str]]:
    """The chapters that are shown, and the names of the others."""
    stored = read_part(archive, CONTENTS)
    with on_damage(f"{CONTENTS} is not a table of contents"):
        listed: Mapping[str, Any] = json.loads(stored)
        shown = {name: chapter for name, chapter in listed.items() if not isinstance(chapter, str)}
        hashes = {name: chapter_hash(shown[name]) if name in shown else listed[name] for name in listed}
        texts = (*hashes, *hashes.values(), *(name for chapter in shown.values() for name in chapter))
        # With a tab or a line end in a name, two tables could give the same text to hash.
        is_plain = not any("\t" in text or "\n" in text for text in texts)
        is_plain &= all(type(number) is int for chapter in shown.values() for number in chapter.values())
    if not is_plain or contents_hash(hashes) != checkpoint.contents:
        raise Corrupt("The pack's table of contents is not the one that its checkpoint signs.")
    return shown, listed.keys() - shown.keys()


def line_of(position: int, state: bytes, proof: Sequence[bytes]) -> bytes:
    line = {
        "position": position,
        "event": base64.b64encode(state).decode(),
        "proof": [n.hex() for n in proof],
    }
    return json.dumps(line).encode() + b"\n"


def _event_lines(archive: zipfile.ZipFile) -> Iterator[bytes]:
    _require_part(archive, EVENTS)
    with on_damage(f"{EVENTS} cannot be unpacked"), archive.open(EVENTS) as lines:
        while text := lines.readline(LARGEST_PART):
            yield text


def proved_events(archive: zipfile.ZipFile, checkpoint: Checkpoint) -> Iterator[tuple[int, bytes]]:
    """Each event's position and stored bytes, once its proof is checked."""
    previous = 0
    for number, text in enumerate(_event_lines(archive), 1):
        with on_damage(f"line {number} of {EVENTS} is not an event with its proof"):
            line = json.loads(text)
            position, state = int(line["position"]), base64.b64decode(line["event"], validate=True)
            proof = [bytes.fromhex(node) for node in line["proof"]]
        if not verify_inclusion(leaf_hash(state), position, checkpoint.size, proof, checkpoint.root):
            raise Corrupt(f"The event at position {position} is not in the ledger that the checkpoint signs.")
        if position <= previous:
            raise Corrupt(f"The event at position {position} is out of order in the pack.")
        previous = position
        yield position, state
