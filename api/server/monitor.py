"""What may be wrong with a server, for its health check, its log, its metrics and `attention`."""

import logging
import time
from collections.abc import Iterator
from datetime import datetime

from indexledger.api.server import tls
from indexledger.api.server.follower import Follower
from indexledger.api.server.logs import log
from indexledger.api.server.metrics import Metrics
from indexledger.api.server.settings import Settings
from indexledger.ledger.aggregates.accounts import NOTICE, Accounts
from indexledger.ledger.application import Ledger
from indexledger.ledger.clock import trouble_with
from indexledger.ledger.queries.attention import ending_tokens
from indexledger.v1.indices_pb2 import AttentionItem

FAILING_SECONDS = 3  # Without a database for this long, streams end, so that clients look elsewhere.
SILENT_SECONDS = 6  # The same when it hangs. A busy server can be slow to ask.
PAUSED_SECONDS = 2  # Checks come five times a second, so a longer gap means that the process was paused.
UNWRITTEN_SECONDS = 10  # The writer tries a write at least every two.


class Monitor:
    def __init__(self, ledger: Ledger, settings: Settings, metrics: Metrics, follower: Follower) -> None:
        self._ledger, self._metrics, self._follower = ledger, metrics, follower
        self._certificate_until = settings.certificate and tls.valid_until(settings.certificate)
        self._asked_at = self._awake_since = time.monotonic()
        self._told: set[str] = set()
        self._checked: object = None
        if self._certificate_until:
            metrics.certificate_until.set(self._certificate_until.timestamp())
        metrics.clock_trusted.set_function(lambda: not trouble_with(ledger.clock))

    def is_cut_off(self) -> bool:
        """Whether reads of the database have been failing or hanging for too long."""
        now = time.monotonic()
        if now - self._asked_at > PAUSED_SECONDS:  # Do not blame the database for that time.
            self._awake_since = now
        self._asked_at, heard = now, max(self._awake_since, self._ledger.log.database.answered_at)
        is_failing = now - (self._follower.failing_since or now) > FAILING_SECONDS
        return is_failing or now - heard > SILENT_SECONDS

    def can_write(self) -> bool:
        return self._ledger.log.has_written_within(UNWRITTEN_SECONDS)

    def troubles(self) -> list[AttentionItem]:
        return list(self._troubles(self._ledger.clock()))

    def _troubles(self, now: datetime) -> Iterator[AttentionItem]:
        if trouble := trouble_with(self._ledger.clock):
            yield AttentionItem(kind="clock", date=str(now.date()), description=trouble)
        if (until := self._certificate_until) and until - now < NOTICE:
            text = (
                f"The server's certificate is valid until {until:%Y-%m-%d %H:%M} UTC. Renew it, and restart."
            )
            yield AttentionItem(kind="expiry", date=str(until.date()), description=text)

    def log_troubles(self, accounts: Accounts) -> None:
        """Logs each trouble when it begins, and again each day."""
        now = self._ledger.clock()
        items = self.troubles()
        if self._checked == (checked := (now.date(), now.hour, now.minute, accounts.last, items)):
            return
        self._checked = checked
        self._note_tokens(accounts, now)
        levels = {i.description: logging.ERROR if i.kind == "clock" else logging.WARNING for i in items}
        levels |= {item.description: logging.WARNING for item in ending_tokens(accounts, now)}
        if accounts.has_had_admin and ((until := accounts.admin_until(now)) is None or until - now < NOTICE):
            advice = "Use: indexledger account rotate NAME, which also works with --db."
            levels[f"The last admin token has ended, or soon will. {advice}"] = logging.WARNING
        told, self._told = self._told, {f"{now.date()} {text}" for text in levels}
        for text, level in levels.items():
            if f"{now.date()} {text}" not in told:
                log(text, level)

    def _note_tokens(self, accounts: Accounts, now: datetime) -> None:
        until = accounts.admin_until(now)
        self._metrics.admin_until.set(until.timestamp() if until else 0)
        self._metrics.token_until.clear()
        for name, token in accounts.last_tokens(now).items():
            self._metrics.token_until.labels(name).set(token.expires_at.timestamp())
