"""The time of day, checked against a clock that nobody can set."""

import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

Clock = Callable[[], datetime]

TOLERATED = 2.0  # Seconds, in one step. A leap second is less.
SMALL_STEP = 60.0  # Up to this it is taken for a correction,
SETTLED_AFTER = 30.0  # once it has held for this long.


def system_clock() -> datetime:
    return datetime.now(UTC)


def uptime() -> float:
    """It goes on while the machine sleeps, where the system has such a clock."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class SteadyClock:
    """While the wall clock is off, it counts on from the last time that the two agreed."""

    def __init__(self, wall: Clock = system_clock, steady: Callable[[], float] = uptime) -> None:
        self._wall, self._steady = wall, steady
        self._agreed = wall(), steady()
        self._step, self._stepped_at = 0.0, 0.0
        self._lock = threading.Lock()

    def __call__(self) -> datetime:
        with self._lock:
            before, wall, steady = self._steady(), self._wall(), self._steady()
            counted = self._agreed[0] + timedelta(seconds=steady - self._agreed[1])
            if steady - before > TOLERATED / 4:  # The process was paused between the readings.
                return counted
            step = (wall - counted).total_seconds()
            if abs(step - self._step) > TOLERATED:
                self._step, self._stepped_at = step, steady
            is_correction = abs(step) <= SMALL_STEP and steady - self._stepped_at >= SETTLED_AFTER
            if abs(step) > TOLERATED and not (self._step and is_correction):
                self._step = self._step or step
                return counted
            self._agreed, self._step = (wall, steady), 0.0
            return wall

    def step(self) -> float:
        """By how many seconds the wall clock is ahead. 0 while it can be trusted."""
        self()
        return self._step


def trouble_with(clock: Clock) -> str:
    """Why nothing may be published by this clock now, if so."""
    if not isinstance(clock, SteadyClock) or not (step := clock.step()):
        return ""
    jump = f"{timedelta(seconds=round(abs(step)))} {'ahead' if step > 0 else 'back'}"
    wait = "until it is put right. If it is right now, restart the server"
    if abs(step) <= SMALL_STEP:
        wait = f"{SETTLED_AFTER:g} seconds for it to settle"
    return f"The machine's clock has jumped {jump}. Publication waits {wait}."
