"""Opening a stream again after it broke."""

import logging
import threading
import time
from typing import Any

from indexledger.client.errors import LedgerError, UnavailableError

log = logging.getLogger("indexledger.client")
log.addHandler(logging.NullHandler())
LONGEST_PAUSE = 1.0


class Resuming:
    def __init__(self, channel: Any, patience: float | None) -> None:
        self.stopped = threading.Event()
        self._channel, self._patience = channel, patience
        self._has_worked = False
        self._broken_since: float | None = None

    def worked(self) -> None:
        self._has_worked, self._broken_since = True, None

    def pause(self, error: LedgerError) -> None:
        """Raise the error unless it is worth trying again. With no `patience`, the first try must work."""
        closed = getattr(self._channel, "closed", None)
        if not isinstance(error, UnavailableError) or (closed and closed.is_set()):
            raise error
        if self._patience is None and not self._has_worked:
            raise error
        if self._broken_since is None:
            self._broken_since = time.monotonic()
            log.warning("Reconnecting: %s", error)
        waited = time.monotonic() - self._broken_since
        if self._patience is not None and waited >= self._patience:
            raise error
        self.stopped.wait(min(LONGEST_PAUSE, 0.02 + waited / 4))
