"""Elects the one server that writes. It takes the feeds and runs the trading day."""

import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

from prometheus_client import CollectorRegistry

from indexledger.api.secret_files import secret_file
from indexledger.api.server.logs import log, logger
from indexledger.api.server.metrics import Metrics
from indexledger.api.server.settings import Settings
from indexledger.domain.errors import NotWriter, Refusal
from indexledger.domain.timestamps import microseconds
from indexledger.ledger.accounts import create_account
from indexledger.ledger.aggregates.accounts import Accounts
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.schedule import LiveDay
from indexledger.ledger.commit import Caller
from indexledger.ledger.ingest.ingestor import Ingestor
from indexledger.ledger.log import Leadership
from indexledger.ledger.queries.attention import unconfirmed_recoveries

CHECK_SECONDS = 0.25
PROBE_SECONDS = 2
SEAL_AFTER = timedelta(seconds=5)


class Writing:
    def __init__(
        self, ledger: Ledger, settings: Settings, metrics: Metrics, changed: Callable[[], None]
    ) -> None:
        self.ingestor: Ingestor | None = None  # Set while this server is the writer.
        self.day: LiveDay | None = None
        self.admin_token_file: Path | None = None  # Set if this server made the first admin.
        self._ledger, self._settings, self._metrics, self._changed = ledger, settings, metrics, changed
        self._leadership: Leadership | None = None
        self._term = ExitStack()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name="lead", daemon=True)

    @property
    def role(self) -> str:
        if self.ingestor:
            return "writer"
        return "query" if self._settings.query_only else "standby"

    def require(self) -> Ingestor:
        if ingestor := self.ingestor:
            return ingestor
        what = "answers queries only" if self._settings.query_only else "is a standby"
        raise NotWriter(f"This server {what}. Send writes to the writer, or give --server all the addresses.")

    def start(self) -> None:
        if not self._settings.query_only:
            self._check()
            self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()
        self._step_down()

    def _run(self) -> None:
        failure = ""
        while not self._stopped.wait(CHECK_SECONDS):
            try:
                self._check()
                failure = ""
            except Exception as error:
                if str(error) != failure:
                    logger.error(
                        "Cannot act as the writer: %s", error, exc_info=not isinstance(error, Refusal)
                    )
                failure = str(error)

    def _check(self) -> None:
        if self._leadership and not self._leadership.held():
            log("This server is no longer the writer", logging.WARNING, fence=self._leadership.number)
            self._step_down()
        if self._leadership:
            self._seal()
            self._ledger.log.probe(PROBE_SECONDS)
        elif leadership := self._ledger.log.try_lead(self._settings.lease):
            self._step_up(leadership)

    def _step_up(self, leadership: Leadership) -> None:
        with ExitStack() as term:
            term.callback(leadership.release)
            self._record_recovery()
            self._ledger.log.probe(PROBE_SECONDS)
            self._make_first_admin()
            registry = CollectorRegistry()
            ingestor = term.enter_context(Ingestor(self._ledger, registry))
            if self._settings.schedule.run != "never":
                day = LiveDay(
                    self._ledger, self._settings.schedule, registry, backlog_since=ingestor.backlog_since
                )
                day.read_ticks()
                self.day = day.start(self._settings.speed)
                term.callback(self.day.stop)
            self._metrics.registry.register(registry)
            term.callback(self._metrics.registry.unregister, registry)
            self._term, self._leadership, self.ingestor = term.pop_all(), leadership, ingestor
        log("This server is the writer", fence=leadership.number)
        self._changed()

    def _step_down(self) -> None:
        self.ingestor = self.day = self._leadership = None
        self._changed()
        self._term.close()

    def _seal(self) -> None:
        """A replica can say what was known at a time only once the writer has ruled out commits before it."""
        store, now = self._ledger.log, self._ledger.clock()
        if store.database.engine.name == "postgresql" and store.sealed() < microseconds(now - SEAL_AFTER):
            store.seal(microseconds(now) - 1)

    def _record_recovery(self) -> None:
        if self._ledger.has_unrecorded_recovery():
            with self._ledger.write(Caller("server", "admin")):
                pass  # Any write records it.
        with self._ledger.read() as view:
            for item in unconfirmed_recoveries(view):
                log(item.description, logging.ERROR)

    def _make_first_admin(self) -> None:
        path = self._settings.admin_token_file
        if path is None or Accounts().refreshed(self._ledger.events).has_had_admin:
            return
        with secret_file(path) as keep, self._ledger.write(Caller("server", "admin")) as commit:
            taken = {name.casefold() for name in commit.view.repository().accounts().by_name}
            name = next(n for n in ("admin", *(f"admin{i}" for i in range(len(taken) + 1))) if n not in taken)
            # Before the commit: a crash must not leave an admin whose token nobody has.
            keep(f"{create_account(commit, name, 'admin')}\n".encode())
        self.admin_token_file = path
        log("Made the first admin", account=name, token_file=str(path))
