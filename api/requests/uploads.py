"""Files that arrive as a stream of chunks. They are spooled under names of our own."""

import hashlib
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from indexledger.api.requests import fields
from indexledger.domain.errors import Invalid, OverLimit, Unavailable
from indexledger.feeds import limits
from indexledger.v1.common_pb2 import Upload

MOST_FILES = 10_000
LARGEST_DEFINITION = limits.MB
ALL_TABLES = 1024 * limits.MB  # They are held in memory together.


@dataclass
class Received:
    upload: Upload
    path: Path
    sha256: str
    companions: list["Received"] = field(default_factory=list)


def first_and_data(requests: Iterable[Any]) -> tuple[Any, Iterator[bytes]]:
    """A stream's first request, less its data, and all the data."""
    remaining = iter(requests)
    given = next(remaining, None)
    if given is None or not given.files:
        raise Invalid("No file was sent. The first request lists the files.")
    first = type(given)()
    first.CopyFrom(given)
    first.data = b""
    fields.check_text(first)

    def later() -> Iterator[bytes]:
        for request in remaining:
            if any(described.name != "data" for described, _ in request.ListFields()):
                raise Invalid(
                    "Only the first request of a stream has settings and files; the rest have data."
                )
            yield request.data

    return first, chain([given.data], later())


def _check(uploads: Collection[Upload], kinds: Collection[str]) -> None:
    if len(uploads) > MOST_FILES:
        raise OverLimit(f"{len(uploads):,} files are over the limit of {MOST_FILES:,}. Send fewer at a time.")
    owner = ""
    for upload in uploads:
        if not upload.name.strip() or any(ord(character) < 32 for character in upload.name):
            raise Invalid(f"A file's name is a line of text, not {upload.name!r}.")
        if upload.size < 0:
            raise Invalid(f"{upload.name}: its size cannot be {upload.size}.")
        if not upload.companion:
            owner = fields.one_of(f"{upload.name}: its kind", upload.kind, kinds)
        elif owner != "definition":
            raise Invalid(f"{upload.name}: a companion follows the definition that names it.")
        by_kind = {"ticks": limits.TICKS.file, "definition": LARGEST_DEFINITION}
        if upload.size > (limit := by_kind.get("" if upload.companion else upload.kind, limits.TABLES.file)):
            raise limits.too_large(upload.name, "the file", limit)
    ticks = sum(upload.size for upload in uploads if upload.kind == "ticks" and not upload.companion)
    for size, limit in ((ticks, limits.TICKS.file), (sum(u.size for u in uploads) - ticks, ALL_TABLES)):
        if size > limit:
            raise OverLimit(
                f"The files together are over the limit of {limit >> 20:,} MB. Send fewer at a time."
            )


def _spool(uploads: Iterable[Upload], chunks: Iterator[bytes], folder: Path) -> Iterator[Received]:
    rest = memoryview(b"")
    for number, upload in enumerate(uploads):
        path, digest, missing = folder / str(number), hashlib.sha256(), upload.size
        with path.open("wb") as file:
            while missing:
                if not rest:
                    if (chunk := next(chunks, None)) is None:
                        raise Invalid(
                            f"{upload.name}: its last {missing:,} bytes did not arrive. Send it again."
                        )
                    rest = memoryview(chunk)
                part, rest = rest[:missing], rest[missing:]
                digest.update(part)
                missing -= file.write(part)
        yield Received(upload, path, digest.hexdigest())
    if rest or any(chunks):
        raise Invalid("More data arrived than the files' sizes add up to. Send them again.")


@contextmanager
def received(first: Any, chunks: Iterator[bytes], kinds: Collection[str]) -> Iterator[list[Received]]:
    """The files, each definition with its companions. They are deleted on leaving the block."""
    _check(first.files, kinds)
    with tempfile.TemporaryDirectory(prefix="indexledger-") as folder:
        files: list[Received] = []
        try:
            for file in _spool(first.files, chunks, Path(folder)):
                (files[-1].companions if file.upload.companion else files).append(file)
        except OSError as error:
            raise Unavailable(f"The files cannot be held for reading: {error.strerror}.") from error
        yield files


def hashes(files: Iterable[Received]) -> list[str]:
    return [part.sha256 for file in files for part in (file, *file.companions)]
