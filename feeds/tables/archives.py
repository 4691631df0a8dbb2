"""From a file as handed in to the tables inside it: gzip and zip are unpacked, within limits."""

import gzip
import hashlib
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Literal, cast

from indexledger.domain.errors import Invalid, OverLimit
from indexledger.feeds.limits import MB, MOST_MEMBERS, Limits, too_large

Source = Path | bytes
Opener = Callable[[], AbstractContextManager[IO[bytes]]]
Format = Literal["text", "xlsx", "xls", "parquet"]

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_ZIP_DAMAGE = (*_DAMAGE, RuntimeError, ValueError, OverflowError)
_SYSTEM_FILES = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|~\$|Thumbs\.db$|Icon\r$|desktop\.ini$)")
_PAPERS = re.compile(r"(^|/)(readme|licen[cs]e|notice)(\.txt)?$|\.(md|pdf|html?|toml|json)$", re.IGNORECASE)
_EXTENSIONS = re.compile(
    r"( \(\d+\))?(\.(csv|tsv|txt|dat|xlsx?|xlsm|xml|parquet|pq|gz|zip))+$", re.IGNORECASE
)
_FOREIGN = {
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
_FORMATS: dict[bytes, Format] = {b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "xls"}
_DEEPEST = 2


@dataclass(frozen=True, slots=True)
class Part:
    """One table's bytes, which can be opened any number of times."""

    name: str
    open: Opener
    format: Format
    packed: bool

    @property
    def stem(self) -> str:
        return _EXTENSIONS.sub("", re.split(r"[/\\]", self.name)[-1]).strip()


class Upload:
    def __init__(self, name: str, source: Source, limits: Limits) -> None:
        self.name = name
        self.warnings: list[str] = []
        self._source = source
        self._limits = limits
        self._unpacked = 0
        self._declared = 0
        self._members = 0
        opener: Opener = (
            partial(io.BytesIO, source) if isinstance(source, bytes) else lambda: source.open("rb")
        )
        with reading(name):
            if (len(source) if isinstance(source, bytes) else source.stat().st_size) > limits.file:
                raise too_large(name, "the file", limits.file)
            digest = hashlib.sha256()
            with opener() as stream:
                while block := stream.read(MB):
                    digest.update(block)
        self.sha256 = digest.hexdigest()
        self.parts = list(self._parts(name, opener, 0))
        if not self.parts:
            raise Invalid(f"{name}: the archive holds no table.")

    def read(self, part: Part) -> bytes:
        """A whole part. All that are read count toward one limit."""
        with reading(part.name), part.open() as stream:
            blocks = []
            while block := stream.read(MB):
                self.count(len(block))
                blocks.append(block)
        return b"".join(blocks)

    def count(self, size: int) -> None:
        self._unpacked += size
        if self._unpacked > self._limits.unpacked:
            raise too_large(self.name, "its unpacked size", self._limits.unpacked)

    def _parts(self, name: str, opener: Opener, depth: int) -> Iterator[Part]:
        with reading(name), opener() as stream:
            start = stream.read(512)
        if start.startswith(b"\x1f\x8b"):
            self._check_depth(depth)
            yield from self._parts(name, partial(_gunzipped, opener), depth + 1)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zipped(name, opener, depth)
        elif start[257:263] == b"ustar\0" or start[257:263] == b"ustar ":
            raise Invalid(f"{name}: this is a tar archive. Unpack it, or use zip.")
        elif foreign := next((what for mark, what in _FOREIGN.items() if start.startswith(mark)), None):
            raise Invalid(f"{name}: this is {foreign}. Save the table as CSV or xlsx.")
        else:
            yield Part(name, opener, _FORMATS.get(start[:4], "text"), depth > 0)

    def _check_depth(self, depth: int) -> None:
        if depth >= _DEEPEST:
            raise OverLimit(f"{self.name}: archives are nested more than {_DEEPEST} deep. Unpack it first.")

    def _zipped(self, name: str, opener: Opener, depth: int) -> Iterator[Part]:
        # A zip is read from its end, which would unpack an outer archive over and over.
        source = self._inner(name, opener) if depth else self._source
        with reading(name, _ZIP_DAMAGE):
            # It stays open while its parts live, and closes its file when they go.
            archive = zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source)
            members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        self._declared += sum(member.file_size for member in members)
        self._members += len(members)
        if self._declared > self._limits.unpacked:
            raise too_large(self.name, "its unpacked size", self._limits.unpacked)
        if self._members > MOST_MEMBERS:
            raise OverLimit(f"{self.name}: it holds over {MOST_MEMBERS:,} files. Split it.")
        names = {member.filename for member in members}
        if "xl/workbook.xml" in names:
            yield Part(name, opener, "xlsx", depth > 0)
            return
        if names & {"mimetype", "[Content_Types].xml"}:
            raise Invalid(f"{name}: this kind of document is not read. Save the table as CSV or xlsx.")
        self._check_depth(depth)
        for member in sorted(members, key=lambda member: member.filename):
            if member.flag_bits & 1:
                raise Invalid(f"{name}: the archive has a password. Unpack it first.")
            if re.search(r"[\x00-\x1f]", member.filename) and not _SYSTEM_FILES.search(member.filename):
                raise Invalid(f"{name}: a file's name is a line of text, not {member.filename[:100]!r}.")
            if _PAPERS.search(member.filename):
                self.warnings.append(f"{name}: {member.filename} is not a table, and was left out.")
            elif not _SYSTEM_FILES.search(member.filename):
                inner = partial(_unzipped, name, archive, member)
                yield from self._parts(f"{name}/{member.filename}", inner, depth + 1)

    def _inner(self, name: str, opener: Opener) -> bytes:
        with reading(name), opener() as stream:
            data = stream.read(64 * MB + 1)
        if len(data) > 64 * MB:
            raise too_large(name, "an archive or workbook inside an archive", 64 * MB)
        return data


@contextmanager
def reading(name: str, damage: tuple[type[Exception], ...] = _DAMAGE) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, IsADirectoryError, PermissionError) as problem:
        raise Invalid(f"{name}: it cannot be opened: {problem.strerror}.") from None
    except damage as problem:
        raise Invalid(f"{name}: the file is damaged or cut short ({problem}). Fetch it again.") from None


@contextmanager
def _gunzipped(opener: Opener) -> Iterator[IO[bytes]]:
    with opener() as stream, gzip.GzipFile(fileobj=stream, mode="rb") as unpacked:
        yield cast(IO[bytes], unpacked)


def _unzipped(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    with reading(name, _ZIP_DAMAGE):
        return archive.open(member)
