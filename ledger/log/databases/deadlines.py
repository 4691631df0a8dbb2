"""A PostgreSQL connection that gives up on a frozen server. Its kernel would answer keepalives for ever."""

import time
from collections.abc import Callable, Generator
from typing import Any

import psycopg

SILENT_SECONDS = 3.0  # Then another connection asks whether the statement is still being worked on.
PROBE_SECONDS = 3
LONGEST_SECONDS = 600.0
_IS_WORKING = """
    SELECT count(*) FROM pg_stat_activity
    WHERE pid = %s AND state = 'active' AND wait_event IS DISTINCT FROM 'SyncRep'
"""


class DeadlineConnection(psycopg.Connection[tuple[Any, ...]]):
    is_working: Callable[[], bool] | None = None  # With None, silence is given up on at once.

    def wait(self, gen: Any, *args: Any, **kwargs: Any) -> Any:
        return super().wait(self._with_deadline(gen), *args, **kwargs)

    def _with_deadline(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """The driver wakes it several times a second, with nothing ready if the server is silent."""
        heard = asked = time.monotonic()
        is_doubted = False
        try:
            waiting_for = next(steps)
            while True:
                ready, now = (yield waiting_for), time.monotonic()
                if ready:
                    heard, asked, is_doubted = now, now, False
                elif is_doubted or now - heard > LONGEST_SECONDS:
                    self.pgconn.finish()
                    raise psycopg.OperationalError(f"it has not answered for {now - heard:.0f} seconds")
                elif now - asked > SILENT_SECONDS:  # The answer may come meanwhile, so look once more.
                    is_doubted, asked = not (self.is_working and self.is_working()), time.monotonic()
                waiting_for = steps.send(ready)
        except StopIteration as done:
            return done.value


def is_working(settings: dict[str, Any], backend: int) -> bool:
    """A commit that waits for a synchronous replica counts as stuck."""
    try:
        with DeadlineConnection.connect(
            **{**settings, "connect_timeout": PROBE_SECONDS}, autocommit=True
        ) as probe:
            return probe.execute(_IS_WORKING, (backend,)).fetchall() == [(1,)]
    except psycopg.Error as error:
        return any(full in str(error) for full in ("too many", "connection slots"))
