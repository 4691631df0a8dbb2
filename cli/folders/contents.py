"""What a folder holds for `indexledger run`: files of facts, definitions, and what is neither."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from indexledger.cli.folders.arrival import UNFINISHED
from indexledger.client import File
from indexledger.client.files import files_beside
from indexledger.domain.errors import Invalid
from indexledger.feeds.folders import how_to_name, kind_of

# No table is saved under these names, so leaving them out cannot lose a fact.
NOT_DATA = (".md", ".rst", ".pdf", ".html", ".png", ".jpg", ".svg", ".py", ".ipynb", ".sh", ".log", "~")
NOTES = ("readme", "license", "licence")
OURS = (".db", ".key", ".token", ".admin-token", ".pem")  # Ledgers and secrets are never sent.
SYSTEM = ("__pycache__", "__macosx", "desktop.ini")


@dataclass
class Contents:
    files: list[File] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # Each with the reason.


def _paths(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    if (real := folder.resolve()) in above:
        raise Invalid(f"{folder} is a link to a folder that holds it. Remove the link.")
    for path in sorted(folder.iterdir()):
        if not path.name.startswith((".", "~$")) and path.name.lower() not in SYSTEM:
            yield from _paths(path, (*above, real)) if path.is_dir() else [path]


def _is_ours(path: Path, ledger: Path) -> bool:
    """With the files that SQLite and a server keep beside a ledger."""
    name = path.with_name(path.name.removesuffix("-wal").removesuffix("-shm").removesuffix("-lock"))
    return name.suffix.lower() in OURS or name.resolve() == ledger.resolve()


def _is_toml(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def contents_of(folder: Path, ledger: Path) -> Contents:
    """Every file that cannot be placed is named at once, before anything is sent."""
    if not folder.is_dir():
        what = "is a file. Give the folder that holds it" if folder.exists() else "does not exist"
        raise Invalid(f"{folder} {what}.")
    paths = [path for path in _paths(folder) if not _is_ours(path, ledger)]
    named = {
        beside.resolve(): path
        for path in filter(_is_toml, paths)
        for _, beside in files_beside(path)
        if beside.resolve() != path.resolve()
    }
    found, problems, unplaced = Contents(), [], False
    for path in paths:
        if owner := named.get(path.resolve()):  # It goes along with that definition.
            if _is_toml(path):
                found.left_out.append(f"{path} is the rulebook of {owner}, so it is no index of its own.")
        elif path.name.lower().endswith(NOT_DATA) or path.stem.lower() in NOTES:
            found.left_out.append(f"{path} is not a table or a definition, and was left out.")
        elif path.name.lower().endswith(UNFINISHED):
            problems.append(f"{path}: by its name it has not arrived whole. Wait for it, or remove it.")
        elif not path.is_file():
            problems.append(f"{path}: it is a broken link, or not a file.")
        elif kind := "definition" if _is_toml(path) else kind_of(path.relative_to(folder)):
            found.files.append(File(path, kind=kind))
        else:
            problems.append(f"{path}: its kind is not known, and no definition names it.")
            unplaced = True
    if problems:
        _check_syntax(list(filter(_is_toml, paths)))
        advice = f"\n{how_to_name()} Dividends and splits are actions. Move any other file out of {folder}."
        raise Invalid(f"{Invalid.of(problems)}{advice if unplaced else ''}")
    if not found.files:
        raise Invalid(f"{folder} holds no data and no definition, such as prices.csv and index.toml.")
    return found


def _check_syntax(definitions: list[Path]) -> None:
    """One that cannot be read names no composition, which would then get the blame."""
    from indexledger.feeds.definitions.toml_file import DefinitionFile

    for path in filter(Path.is_file, definitions):
        DefinitionFile.parse(str(path), path.read_bytes())
