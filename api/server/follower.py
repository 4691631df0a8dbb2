"""One thread that follows the log for the whole server, whoever wrote to it."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from eventsourcing.application import LocalNotificationLog

from indexledger.api.server.logs import log, logger
from indexledger.api.server.metrics import Metrics
from indexledger.api.subscriptions.updates import new_events, stored_updates
from indexledger.domain.checks.alerts import Alerts
from indexledger.domain.errors import Refusal
from indexledger.ledger.aggregates.accounts import Accounts
from indexledger.ledger.aggregates.alerts import project_alerts
from indexledger.ledger.application import Ledger
from indexledger.ledger.events.events import MessageEvent
from indexledger.ledger.log.marks import Mark
from indexledger.ledger.log.recorder import Recorder, asking
from indexledger.projections.streams import ALERTS
from indexledger.v1.subscriptions_pb2 import Update

POLL_SECONDS = 0.1  # For commits by other processes. Our own wake the thread at once.
REST_SECONDS = 0.02  # Ticks commit hundreds of times a second, and give subscribers nothing.
MOST_EVENTS = 4000


@dataclass(frozen=True)
class News:
    head: Mark
    updates: list[Update] | None  # All since the last news, or None if they were too many to hold.
    accounts: Accounts  # At the head, or later.
    read_at: float  # By the monotonic clock.
    is_new_history: bool = False  # The last head is lost.


class Follower:
    def __init__(self, ledger: Ledger, metrics: Metrics, tell: Callable[[News | None], None]) -> None:
        """`tell` gets None while the database does not answer."""
        self._ledger, self._metrics, self._tell = ledger, metrics, tell
        self.head = ledger.log.mark(ledger.log.head().position)
        self.accounts = Accounts().refreshed(ledger.events)
        self._alerts, self._alerts_version = Alerts(), 0
        self._count_alerts()
        self.failing_since: float | None = None  # By the monotonic clock.
        self._woken, self._stopped = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="follower", daemon=True)

    def start(self) -> None:
        self._ledger.listeners.append(self._wake)
        self._thread.start()

    def stop(self) -> None:
        self._ledger.listeners.remove(self._wake)
        self._stopped.set()
        self._woken.set()
        self._thread.join()

    def _wake(self, _position: int) -> None:
        self._woken.set()

    def _run(self) -> None:
        while not self._stopped.is_set():
            self._woken.clear()
            try:
                news = self._look()
            except Exception as error:
                if not self.failing_since and isinstance(error, Refusal):
                    log("The ledger cannot be read", logging.ERROR, error=str(error))
                elif not self.failing_since:
                    logger.exception("The ledger cannot be read")
                news = None
            if self.failing_since and news:
                log("The ledger can be read again")
            self.failing_since = None if news else self.failing_since or time.monotonic()
            self._tell(news)
            if not (news and news.updates):
                time.sleep(REST_SECONDS)
            self._woken.wait(POLL_SECONDS)

    def _count_alerts(self) -> None:
        new = cast(list[MessageEvent], list(self._ledger.events.get(ALERTS, gt=self._alerts_version)))
        self._metrics.count_alerts(project_alerts(self._alerts, new))
        self._alerts_version += len(new)

    def _look(self) -> News:
        store, began = self._ledger.log, time.monotonic()
        with store.read() as connection:
            head = store.mark(store.head(connection).position, connection)
            if head == self.head:
                return News(head, [], self.accounts, began)
            is_lost, found = not store.holds(self.head, connection), None
            if not is_lost:
                found = new_events(
                    LocalNotificationLog(Recorder(asking(connection)), MOST_EVENTS),
                    self.head.position,
                    head.position,
                    MOST_EVENTS,
                )
        if is_lost:
            log(
                "The ledger's history has changed",
                logging.ERROR,
                was=self.head.position,
                position=head.position,
            )
            self._alerts, self._alerts_version = Alerts(), 0
        if found is None or any(event.originator_id == ALERTS for event in found):
            self._count_alerts()
        updates = None if found is None else stored_updates(event.state for event in found)
        self.head, self.accounts = head, self.accounts.refreshed(self._ledger.events)
        return News(head, updates, self.accounts, began, is_lost)
