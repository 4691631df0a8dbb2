"""One thread that follows the log for the whole server, whoever wrote to it."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from indexledger.api.server.logs import log, logger
from indexledger.api.server.metrics import Metrics
from indexledger.api.subscriptions.updates import new_events, updates_of
from indexledger.domain.checks.alerts import Alerts
from indexledger.domain.errors import Refusal
from indexledger.ledger.aggregates.accounts import Accounts
from indexledger.ledger.aggregates.alerts import project_alerts
from indexledger.ledger.application import Ledger
from indexledger.ledger.events.events import MessageEvent
from indexledger.projections.streams import ALERTS
from indexledger.v1.subscriptions_pb2 import Update

POLL_SECONDS = 0.1  # For commits by other processes. Our own wake the thread at once.
REST_SECONDS = 0.02  # Ticks commit hundreds of times a second, and give subscribers nothing.
MOST_EVENTS = 4000


@dataclass(frozen=True)
class News:
    head: int
    updates: list[Update] | None  # All since the last news, or None if they were too many to hold.
    accounts: Accounts  # At the head, or later.


class Follower:
    def __init__(self, ledger: Ledger, metrics: Metrics, tell: Callable[[News | None], None]) -> None:
        """`tell` gets None while the database does not answer."""
        self._ledger, self._metrics, self._tell = ledger, metrics, tell
        self.position = ledger.log.head().position
        self.accounts = Accounts().refreshed(ledger.events)
        self._alerts, self._alerts_version = Alerts(), 0
        self._count_alerts()
        self.failing = False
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
                if not self.failing and isinstance(error, Refusal):
                    log("The ledger cannot be read", logging.ERROR, error=str(error))
                elif not self.failing:
                    logger.exception("The ledger cannot be read")
                news = None
            if self.failing and news:
                log("The ledger can be read again")
            self.failing = news is None
            self._metrics.database_up.set(not self.failing)
            self._tell(news)
            if not (news and news.updates):
                time.sleep(REST_SECONDS)
            self._woken.wait(POLL_SECONDS)

    def _count_alerts(self) -> None:
        new = cast(list[MessageEvent], list(self._ledger.events.get(ALERTS, gt=self._alerts_version)))
        self._metrics.count_alerts(project_alerts(self._alerts, new))
        self._alerts_version += len(new)

    def _look(self) -> News:
        head = self._ledger.log.head().position
        if head == self.position:
            return News(head, [], self.accounts)
        if head < self.position:  # The database was replaced by an older copy of itself.
            log("The ledger has gone back", logging.ERROR, was=self.position, position=head)
            self.position, self.accounts = head, Accounts().refreshed(self._ledger.events)
            self._alerts, self._alerts_version = Alerts(), 0
            self._count_alerts()
            return News(head, None, self.accounts)
        events = new_events(self._ledger.notification_log, self.position, head, MOST_EVENTS)
        if events is None or any(event.stream == ALERTS for event in events):
            self._count_alerts()
        updates = None if events is None else updates_of(events)
        news = News(head, updates, self.accounts.refreshed(self._ledger.events))
        self.position, self.accounts = head, news.accounts
        return news
