"""Imports the files that arrive in a folder, and files each as done or refused."""

import logging
from collections.abc import Callable
from pathlib import Path

from indexledger.api.server.logs import log
from indexledger.cli.folders.arrival import Arrivals
from indexledger.cli.folders.watching import free_name, make_folders
from indexledger.client import Client, File, InvalidError, LedgerError, UnavailableError
from indexledger.feeds import folders
from indexledger.feeds.exports.tables import atomic_file
from indexledger.feeds.exports.wording import counted

# The others are people's decisions, which go on record under their own names.
KINDS = folders.KINDS[: folders.KINDS.index("judgements")]
DONE, REFUSED, IN_HAND = "done", "refused", ".importing"


def _files_in(folder: Path) -> list[Path]:
    found = []
    for path in sorted(path for path in folder.iterdir() if not path.name.startswith(".")):
        if path.is_symlink() or path.is_file():
            found.append(path)
        elif path.is_dir() and path.name not in (DONE, REFUSED, "lost+found"):
            found += _files_in(path)
    return found


class Inbox:
    def __init__(
        self, folder: Path, client: Client, arrivals: Arrivals, count: Callable[[str], None]
    ) -> None:
        self._folder, self._client, self._arrivals, self._count = folder, client, arrivals, count
        make_folders(*(folder / name for name in (DONE, REFUSED, IN_HAND)))

    def look(self) -> None:
        """A file is first moved aside, so that a newer one of its name is not filed unread."""
        self._import_all()  # What a crash or an outage left. A second import changes nothing.
        for path in self._arrivals.complete(_files_in(self._folder)):
            taken = self._folder / IN_HAND / path.relative_to(self._folder)
            taken.parent.mkdir(parents=True, exist_ok=True)
            path.rename(taken)
        self._import_all()

    def _import_all(self) -> None:
        in_hand = self._folder / IN_HAND

        def order(path: Path) -> tuple[int, int]:
            kind = folders.kind_of(path.relative_to(in_hand), KINDS)
            return KINDS.index(kind) if kind else -1, path.lstat().st_mtime_ns

        in_hand.mkdir(exist_ok=True)  # The inbox may have been emptied.
        for path in sorted(_files_in(in_hand), key=order):
            name = path.relative_to(in_hand)
            try:
                outcome, report = DONE, self._import(path, name)
            except UnavailableError:
                raise
            except LedgerError as refusal:
                outcome, report = REFUSED, [str(refusal)]
            self._file(path, name, outcome, report)

    def _import(self, path: Path, name: Path) -> list[str]:
        if path.is_symlink():
            raise InvalidError(f"{name} is a link, which could lead to any of the server's files.")
        if not (kind := folders.kind_of(name, KINDS)):
            raise InvalidError(f"{name}: its kind is not known. {folders.how_to_name(KINDS)}")
        done = self._client.import_files(kind, File(name, path=path))
        warnings = (f"Warning: {warning}" for warning in done.summary.warnings)
        return [f"{counted(done.summary)}. The ledger is at position {done.position}.", *warnings]

    def _file(self, path: Path, name: Path, outcome: str, report: list[str]) -> None:
        (self._folder / outcome / name).parent.mkdir(parents=True, exist_ok=True)
        target = free_name(self._folder / outcome / name)
        text = "\n".join(report)
        with atomic_file(target.with_name(f"{target.name[:200]}.txt")) as file:
            file.write(f"{text}\n".encode(errors="replace"))
        path.rename(target)
        self._count(outcome)
        level = logging.ERROR if outcome == REFUSED else logging.WARNING if report[1:] else logging.INFO
        log(f"Inbox: {outcome}", level, file=str(name), report=text)
