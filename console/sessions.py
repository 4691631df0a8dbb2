"""Who is signed in. Tokens stay in this process's memory; a browser holds only a random id."""

import hmac
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from threading import Lock

from indexledger.client import Client
from indexledger.console.unfinished import Unfinished

MOST_SESSIONS = 1000
MOST_OF_AN_ACCOUNT = 10  # So that one account cannot push everyone else out.
LONGEST = timedelta(hours=12)


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def same_secret(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


@dataclass
class Session:
    client: Client
    account: str
    role: str
    declared: bool
    started: float = 0
    used: float = 0
    unfinished: Unfinished = field(default_factory=Unfinished)


class Sessions:
    def __init__(self, idle: timedelta, clock: Callable[[], float] = time.time) -> None:
        self._idle, self._clock = idle, clock
        self._open: dict[str, Session] = {}
        self._lock = Lock()

    def start(self, session: Session) -> str:
        """Returns its id. If there are too many, the one that has been idle longest ends."""
        with self._lock:
            self._sweep()
            own = [id for id, other in self._open.items() if other.account == session.account]
            crowd = own if len(own) >= MOST_OF_AN_ACCOUNT else []
            if crowd or len(self._open) >= MOST_SESSIONS:
                self._end(min(crowd or self._open, key=lambda id: self._open[id].used))
            session.started = session.used = self._clock()
            self._open[id := new_secret()] = session
            return id

    def find(self, id: str, *, active: bool = True) -> Session | None:
        with self._lock:
            self._sweep()
            session = self._open.get(id)
            if session and active:
                session.used = self._clock()
            return session

    def end(self, id: str) -> None:
        with self._lock:
            self._end(id)

    def close(self) -> None:
        with self._lock:
            for id in list(self._open):
                self._end(id)

    def _end(self, id: str) -> None:
        if session := self._open.pop(id, None):
            session.client.close()

    def _sweep(self) -> None:
        now = self._clock()
        idle, old = now - self._idle.total_seconds(), now - LONGEST.total_seconds()
        for id in [id for id, each in self._open.items() if each.used <= idle or each.started <= old]:
            self._end(id)


class EntryKey:
    """Keeps others on the machine from a local ledger. A browser trades the printed key for a pass."""

    def __init__(self, announce: Callable[[], None]) -> None:
        self.key, self.browser_pass = new_secret(), new_secret()
        self._announce = announce
        self._lock = Lock()

    def spend(self, key: str) -> bool:
        with self._lock:
            if not same_secret(key, self.key):
                return False
            self.key = new_secret()
        self._announce()
        return True
