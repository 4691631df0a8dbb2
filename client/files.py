"""Files on their way to the ledger. They go as content: the server opens no path."""

import io
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from indexledger.client.arguments import wrong_type
from indexledger.client.errors import InvalidError
from indexledger.client.frames import Frame, as_csv, is_frame
from indexledger.v1.common_pb2 import ReadOptions, Upload

CHUNK = 512 << 10
LARGEST_DEFINITION = 1 << 20
LARGEST_PIPED = 1 << 30
DEEPEST = 5  # Rulebooks that build on rulebooks.
# Parsing TOML costs the square of a key's parts. To count those first, strings and comments are set aside.
_TOML_TEXT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\[^\n])*+"?|#[^\n]*'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?",
    re.DOTALL,
)
_LONG_KEY = re.compile(r"(?:\.[^.=,\n]*+){16}")


@dataclass(frozen=True)
class File:
    """A path, or bytes or a frame as `data` under a name. Give `kind` where one call takes several kinds."""

    name: str | os.PathLike[str]
    data: "bytes | Frame | None" = None
    kind: str = ""
    withdraw: bool = False
    options: ReadOptions | Mapping[str, Any] | None = None
    companions: "Mapping[str, bytes | Frame] | None" = None  # Of a definition; else those beside its path.
    path: str | os.PathLike[str] | None = None  # Where to read it, if it goes on record under another name.


FileLike: TypeAlias = "str | os.PathLike[str] | File | Frame"
Files: TypeAlias = "FileLike | Iterable[FileLike]"
Options = ReadOptions | Mapping[str, Any] | None


def _unreadable(path: Path, error: Exception) -> InvalidError:
    cause = error.strerror if isinstance(error, OSError) and error.strerror else "it is not a usable path"
    return InvalidError(f"Cannot read {path}: {cause}.")


def _source(path: Path) -> tuple[Path | bytes, int]:
    """A pipe can be read only once, so it is read now."""
    try:
        with path.open("rb") as file:
            if path.is_file():
                return path, os.fstat(file.fileno()).st_size
            data = file.read(LARGEST_PIPED + 1)
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from None
    if len(data) > LARGEST_PIPED:
        raise InvalidError(f"{path} gives more than {LARGEST_PIPED >> 20} MB. Save it as a file first.")
    return data, len(data)


def named_files(definition: bytes) -> dict[str, str]:
    """The composition and the rulebook that a definition names. What is wrong is for the server to say."""
    encoding = "utf-16" if definition[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = definition[:LARGEST_DEFINITION].decode(encoding, errors="replace")
    bare = _TOML_TEXT.sub("x", text)
    try:
        too_large = _LONG_KEY.search(bare) or sum(map(bare.count, "=[{")) > 10_000
        table = {} if too_large else tomllib.loads(text)
    except (ValueError, RecursionError):
        return {}
    return {key: name for key in ("composition", "rulebook") if isinstance(name := table.get(key), str)}


def files_beside(path: Path, depth: int = 0) -> Iterator[tuple[str, Path]]:
    """The files that a definition names, each under the name that it gives them."""
    try:
        if depth > DEEPEST or not path.is_file() or path.stat().st_size > LARGEST_DEFINITION:
            return
        for key, name in named_files(path.read_bytes()).items():
            if key == "composition" or name.lower().endswith(".toml"):
                if (named := path.parent / name).is_file():
                    yield name, named
                if key == "rulebook":
                    yield from files_beside(named, depth + 1)
    except (OSError, ValueError):
        return


def _text(name: str) -> str:
    return name.encode(errors="replace").decode()


def _listed(files: Files, kind: str) -> Iterator[File]:
    """A frame is named after its kind, for messages and the record."""
    wanted = "a path, a File or a pandas frame"
    given: Any = [files] if isinstance(files, str | os.PathLike | File) or is_frame(files) else files
    is_table = len(getattr(given, "shape", ())) > 1
    if not isinstance(given, Iterable) or isinstance(given, bytes | Mapping | io.IOBase) or is_table:
        raise wrong_type("files", files, f"{wanted}, or a list of those")
    given = list(given)
    for number, each in enumerate(given, 1):
        if is_frame(each):
            yield File(f"{kind} frame {number}" if len(given) > 1 else f"{kind} frame", each)
        elif isinstance(each, str | os.PathLike | File):
            yield each if isinstance(each, File) else File(each)
        else:
            raise wrong_type(f"Item {number} of files", each, wanted)


def _content(name: str, data: object, kind: str, withdraw: bool) -> bytes:
    if is_frame(data) and kind != "definition":
        return as_csv(data, kind, withdraw)
    if not isinstance(data, bytes | bytearray):
        wanted = "the bytes of a TOML file" if kind == "definition" else "bytes or a pandas frame"
        raise wrong_type(f"The data of {name}", data, wanted)
    return bytes(data)


def _read_options(options: Options) -> ReadOptions | None:
    if isinstance(options, ReadOptions | None):
        return options
    if not isinstance(options, Mapping):
        raise wrong_type("options", options, 'a dict such as {"decimal": ","}')
    if isinstance(where := options.get("where"), Mapping):
        options = {**options, "where": [f"{column}={value}" for column, value in where.items()]}
    return ReadOptions(**options)


class Sending:
    """The requests that carry some files. Each pass over it starts again, so a retry sends them whole."""

    def __init__(self, first: Any, files: Files, kind: str, withdraw: bool, options: Options) -> None:
        self._first = first
        self._sources: list[tuple[Path | bytes, int]] = []
        self._current: Iterator[Any] | None = None
        self.failure: InvalidError | None = None  # gRPC hides what a stream of requests raised.
        if not isinstance(kind, str):
            raise wrong_type("kind", kind, 'text such as "prices"')
        for file in _listed(files, kind):
            self._add_file(
                replace(
                    file,
                    kind=file.kind or kind,
                    withdraw=file.withdraw or withdraw,
                    options=options if file.options is None else file.options,
                )
            )

    def _add_file(self, file: File) -> None:
        if not isinstance(file.name, str | os.PathLike):
            raise wrong_type("A File's name", file.name, "text or a path")
        path, name = Path(file.path or file.name), _text(os.fspath(file.name))
        upload = Upload(
            name=name, kind=file.kind, withdraw=file.withdraw, options=_read_options(file.options)
        )
        self._add(upload, path if file.data is None else _content(name, file.data, file.kind, file.withdraw))
        companions: dict[str, Path | bytes] = {
            name: data if isinstance(data, Path) else _content(name, data, "composition", False)
            for name, data in (file.companions or {}).items()
        }
        if file.kind == "definition" and file.data is None:
            for name, named in files_beside(path):
                companions.setdefault(name, named)
        for name, content in companions.items():
            self._add(Upload(name=_text(name), companion=True), content)

    def _add(self, upload: Upload, content: Path | bytes) -> None:
        source, upload.size = _source(content) if isinstance(content, Path) else (content, len(content))
        self._first.files.append(upload)
        self._sources.append((source, upload.size))

    def __iter__(self) -> Iterator[Any]:
        yield self._first
        for source, size in self._sources:
            try:
                for chunk in _chunks(source, size):
                    yield type(self._first)(data=chunk)
            except InvalidError as error:
                self.failure = error
                return  # The server refuses a stream that falls short of the sizes that it was given.

    def __next__(self) -> Any:
        self._current = self._current or iter(self)
        return next(self._current)


def _chunks(source: Path | bytes, size: int) -> Iterator[bytes]:
    if isinstance(source, bytes):
        yield from (source[start : start + CHUNK] for start in range(0, size, CHUNK))
        return
    try:
        with source.open("rb") as file:
            for start in range(0, size, CHUNK):
                chunk = file.read(CHUNK)
                if len(chunk) != min(CHUNK, size - start) or os.fstat(file.fileno()).st_size != size:
                    raise InvalidError(
                        f"{source} changed while it was being sent. Try again once it is whole."
                    )
                yield chunk
    except OSError as error:
        raise _unreadable(source, error) from None
