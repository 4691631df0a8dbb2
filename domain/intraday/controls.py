"""Operations' controls on publishing an index."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


class ControlKind(StrEnum):
    DELAY_OPENING = "delay_opening"
    SUSPEND = "suspend"
    INDICATIVE = "indicative"
    RESUME = "resume"


@dataclass(frozen=True, slots=True)
class Control:
    kind: ControlKind
    reason: str
    since: datetime
    until: datetime | None = None
    position: int = 0
    account: str = ""


def in_force(controls: Sequence[Control], moment: datetime) -> Control | None:
    """Each control replaces the one before it."""
    for control in reversed(controls):
        if control.since <= moment:
            over = control.kind is ControlKind.RESUME or (control.until and control.until <= moment)
            return None if over else control
    return None
