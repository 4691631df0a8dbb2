"""Gives out each close's end-of-day file, each correction's notice, and a checkpoint after them."""

import io
import logging
from collections.abc import Callable
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from functools import partial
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
CORRECTED = ("restate", "forward", "record")  # Other notices are of investigations and endings.


@dataclass
class _Progress:
    """What the outbox saves with each delivery."""

    mark: str = ""  # All that was published through here is delivered, or is due.
    closes: list[list[str]] = field(default_factory=list)  # Due: each index and day.
    corrections: list[int] = field(default_factory=list)  # Due.
    needs_checkpoint: bool = False
    key: str = ""  # The one that signed the last checkpoint.

    @property
    def due(self) -> int:
        return len(self.closes) + len(self.corrections) + self.needs_checkpoint


@dataclass
class _Batch:
    files: dict[str, bytes] = field(default_factory=dict)
    closes: list[tuple[str, str, int]] = field(default_factory=list)  # Index, day, and the position read at.


class Outbox:
    def __init__(
        self, folder: Path, reader: Client, signer: Client, waiting: Callable[[int], None], recorder: Client
    ) -> None:
        """`reader` sees only what is published. `waiting` gets the number of files that are still due.

        `recorder` puts each end-of-day file on record as sent.
        """
        self._delivery, self._waiting = Delivery(folder), waiting
        self._reader, self._signer, self._recorder = reader, signer, recorder
        self._stuck: dict[str, str] = {}  # By name: why the file cannot be made yet.
        self._tried = ""  # The mark at which those were last tried.
        self._ahead: dict[str, str] = {}  # From the saved mark to a later one, with only rounds between.

    def look(self) -> None:
        saved, batch = _Progress(**self._delivery.resume()), _Batch()
        progress = replace(deepcopy(saved), mark=self._ahead.get(saved.mark, saved.mark))
        try:
            self._follow(progress, batch)
            self._make(progress, batch)
            if batch.files or not saved.mark or replace(progress, mark=saved.mark) != saved:
                self._delivery.deliver(batch.files, asdict(progress))
            else:
                self._ahead = {saved.mark: progress.mark}
        except Exception:
            self._waiting(progress.due + len(batch.files))
            raise
        self._waiting(progress.due)
        for name in batch.files:
            log("Outbox: delivered", file=name)
        self._record(batch)

    def _record(self, batch: _Batch) -> None:
        """After the delivery, so that a crash leaves a file shown as not sent, and never the reverse."""
        for index, day, position in batch.closes:
            try:
                self._recorder.record_deliveries(index, on=day, made_at=position, recipients="the outbox")
            except LedgerError as refusal:
                log("Outbox: not recorded", logging.WARNING, index=index, day=day, reason=str(refusal))

    def _follow(self, progress: _Progress, batch: _Batch) -> None:
        """Notes what has become due. A first look gets a snapshot, and so each index's latest close."""
        kinds, after = ("levels", "corrections"), progress.mark or None
        try:
            with self._reader.subscribe(
                kinds=kinds, after=after, until_caught_up=True, patience=0
            ) as updates:
                for update in updates:
                    if update.levels.close and [update.index, update.day] not in progress.closes:
                        progress.closes.append([update.index, update.day])
                    elif update.notice.outcome in CORRECTED:
                        progress.corrections.append(update.correction)
                progress.mark = updates.mark or ""
        except HistoryChangedError as changed:
            text = f"{changed}\nFiles from after that are void. Those of the new history follow.\n"
            batch.files[f"history-changed-{progress.mark.partition(':')[0]}.txt"] = text.encode()
            progress.mark = changed.kept_mark if changed.kept_position else ""

    def _make(self, progress: _Progress, batch: _Batch) -> None:
        hopeless = set(self._stuck if progress.mark == self._tried else ())  # Nothing was recorded since.
        for close in list(progress.closes):
            name = f"{quote(close[0], safe='')}-{close[1]}.zip"
            make = partial(self._add_end_of_day, batch, name, *close)
            if len(batch.files) < AT_ONCE and name not in hopeless and self._try(name, make):
                progress.closes.remove(close)
        for number in list(progress.corrections):
            name = f"correction-{number}.txt"
            if name not in hopeless and self._try(name, partial(self._add_notice, batch, name, number)):
                progress.corrections.remove(number)
        self._tried = progress.mark
        if batch.files or progress.needs_checkpoint:  # The other files do not wait for a missing key.
            make = partial(self._add_checkpoint, batch, progress)
            progress.needs_checkpoint = not self._try("checkpoint", make)

    def _try(self, name: str, make: Callable[[], None]) -> bool:
        """Whether the file is due no longer."""
        try:
            make()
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

    def _add_end_of_day(self, batch: _Batch, name: str, index: str, day: str) -> None:
        file = end_of_day(self._reader, index, day)
        if file.awaited:  # A file goes out once, and funds would miss that day's announcement.
            raise StoppedError(f"The announcement of {index} that is due after {day} has not been made yet.")
        tables = {title: cells(table) for title, table in file.tables.items()}
        write_tables(tables, archive := io.BytesIO(), "csv")
        batch.files[name] = archive.getvalue()
        batch.closes.append((index, day, file.position))

    def _add_notice(self, batch: _Batch, name: str, number: int) -> None:
        lines = notice_lines(self._reader.correction(number), with_levels=True)
        batch.files[name] = "".join(f"{line}\n" for line in lines).encode()

    def _add_checkpoint(self, batch: _Batch, progress: _Progress) -> None:
        checkpoint = self._signer.checkpoint()
        batch.files[f"checkpoint-{checkpoint.size}.json"] = checkpoint.document.encode()
        before, progress.key = progress.key, checkpoint.public_key.hex()
        if before not in ("", progress.key):
            text = "Outbox: another key signs now. Unless it was rotated, check --signing-key"
            log(text, logging.WARNING, key=progress.key, before=before)
