"""Gives out each close's end-of-day file, each correction's notice, and a checkpoint after them."""

import io
import logging
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from urllib.parse import quote

from indexledger.api.server.logs import log
from indexledger.cli.folders.delivery import Delivery
from indexledger.client import (
    Client,
    HistoryChangedError,
    LedgerError,
    NotFoundError,
    StoppedError,
    UnavailableError,
)
from indexledger.feeds.exports.end_of_day import end_of_day
from indexledger.feeds.exports.notices import notice_lines
from indexledger.feeds.exports.sheets import cells
from indexledger.feeds.exports.tables import write_tables

AT_ONCE = 50  # Files.


@dataclass
class _Progress:
    mark: str = ""  # All that was published through here is delivered, or is waiting.
    closes: list[list[str]] = field(default_factory=list)  # Waiting: each index and day.
    corrections: list[int] = field(default_factory=list)


class Outbox:
    def __init__(
        self,
        folder: Path,
        reader: Client,
        signer: Client,
        waiting: Callable[[int], None],
        recorder: Client | None = None,
    ) -> None:
        """`reader` sees only what is published. `waiting` gets the number of files that are still due.

        `recorder` puts each end-of-day file on record as sent.
        """
        self._recorder = recorder
        self._made: list[tuple[str, str, int]] = []  # In this look: each file's index, day and position.
        self._delivery, self._reader, self._signer, self._waiting = Delivery(folder), reader, signer, waiting
        self._stuck: dict[str, str] = {}  # By name: why the file cannot be made yet.
        self._ahead: dict[str, str] = {}  # From the saved mark to a later one, with only rounds between.
        self._tried = ""  # The mark at which they were last tried.

    def look(self) -> None:
        progress, self._made = _Progress(**self._delivery.resume()), []
        saved, due = progress.mark, (len(progress.closes), len(progress.corrections))
        progress.mark = self._ahead.get(saved, saved)
        try:
            files = self._follow(progress)
            files |= self._make(progress)
        finally:
            self._waiting(len(progress.closes) + len(progress.corrections))
        if files:
            checkpoint = self._signer.checkpoint()
            files[f"checkpoint-{checkpoint.size}.json"] = checkpoint.document.encode()
        if files or not saved or due != (len(progress.closes), len(progress.corrections)):
            self._delivery.deliver(files, asdict(progress))
        else:
            self._ahead = {saved: progress.mark}
        for name in files:
            log("Outbox: delivered", file=name)
        self._record()

    def _record(self) -> None:
        """After the delivery, so that a crash leaves a file shown as not sent, and never the reverse."""
        for index, day, position in self._made:
            try:
                if self._recorder:
                    self._recorder.record_deliveries(index, on=day, made_at=position, recipients="the outbox")
            except LedgerError as refusal:
                log("Outbox: not recorded", logging.WARNING, index=index, day=day, reason=str(refusal))

    def _follow(self, progress: _Progress) -> dict[str, bytes]:
        """A first look gets a snapshot, and so each index's latest close. Returns any notice of a restore."""
        kinds, after = ("levels", "corrections"), progress.mark or None
        try:
            with self._reader.subscribe(
                kinds=kinds, after=after, until_caught_up=True, patience=0
            ) as updates:
                for update in updates:
                    if update.levels.close and [update.index, update.day] not in progress.closes:
                        progress.closes.append([update.index, update.day])
                    elif update.HasField("notice") and update.notice.outcome in (
                        "restate",
                        "forward",
                        "record",
                    ):
                        progress.corrections.append(update.correction)
                progress.mark = updates.mark or ""
        except HistoryChangedError as changed:
            lost, progress.mark = (
                progress.mark.partition(":")[0],
                changed.kept_mark if changed.kept_position else "",
            )
            text = f"{changed}\nFiles from after that are void. Those of the new history follow.\n"
            return {f"history-changed-{lost}.txt": text.encode()}
        return {}

    def _make(self, progress: _Progress) -> dict[str, bytes]:
        files: dict[str, bytes] = {}
        for close in list(progress.closes):
            name = f"{quote(close[0], safe='')}-{close[1]}.zip"
            if len(files) < AT_ONCE and self._try(name, progress.mark, files, self._end_of_day, *close):
                progress.closes.remove(close)
        for number in list(progress.corrections):
            if self._try(f"correction-{number}.txt", progress.mark, files, self._notice, number):
                progress.corrections.remove(number)
        self._tried = progress.mark
        return files

    def _try(
        self, name: str, mark: str, files: dict[str, bytes], make: Callable[..., bytes], *about: object
    ) -> bool:
        """Whether the file is due no longer."""
        if name in self._stuck and mark == self._tried:
            return False
        try:
            files[name] = make(*about)
        except NotFoundError as gone:  # A correction or a restore has taken that day away.
            log("Outbox: left out", logging.WARNING, file=name, reason=str(gone))
        except UnavailableError:
            raise
        except LedgerError as refusal:
            if self._stuck.get(name) != str(refusal):
                log("Outbox: waiting", logging.ERROR, file=name, reason=str(refusal))
            self._stuck[name] = str(refusal)
            return False
        self._stuck.pop(name, None)
        return True

    def _end_of_day(self, index: str, day: str) -> bytes:
        file = end_of_day(self._reader, index, day)
        if file.awaited:  # A file goes out once, and funds would miss that day's announcement.
            raise StoppedError(f"The announcement of {index} that is due after {day} has not been made yet.")
        tables = {name: cells(table) for name, table in file.tables.items()}
        write_tables(tables, archive := io.BytesIO(), "csv")
        self._made.append((index, day, file.position))
        return archive.getvalue()

    def _notice(self, number: int) -> bytes:
        lines = notice_lines(self._reader.correction(number), with_levels=True)
        return "".join(f"{line}\n" for line in lines).encode()
