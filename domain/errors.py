"""The ways in which a request is turned down. Each message says what, where and what to do next."""

from collections.abc import Iterable


class Refusal(Exception):
    """A request that cannot be met. Nothing of it was written."""

    reason = "REFUSED"


class Invalid(Refusal):
    """Bad input. Several problems are reported together, one a line."""

    reason = "INVALID"
    SHOWN = 25

    @classmethod
    def of(cls, problems: Iterable[str]) -> "Invalid":
        lines = list(problems)
        if len(lines) > cls.SHOWN:
            lines[cls.SHOWN :] = [f"... and {len(lines) - cls.SHOWN} more."]
        return cls("\n".join(lines))


class NotFound(Refusal):
    reason = "NOT_FOUND"


class AlreadyExists(Refusal):
    reason = "ALREADY_EXISTS"


class NeedsCorrection(Refusal):
    """The change would alter something published."""

    reason = "NEEDS_CORRECTION"


class Stopped(Refusal):
    """An index cannot take its next step until someone supplies or mends a fact."""

    reason = "CALCULATION_STOPPED"


class ReportChanged(Refusal):
    """A correction's impact is no longer what its approver saw."""

    reason = "REPORT_CHANGED"


class OutOfDate(Refusal):
    """What a write was decided on has changed since."""

    reason = "OUT_OF_DATE"


class Unauthenticated(Refusal):
    reason = "UNAUTHENTICATED"


class Denied(Refusal):
    reason = "DENIED"


class NotYetKnown(Refusal):
    """A position or time that is not safely committed here."""

    reason = "NOT_YET_KNOWN"


class HistoryChanged(Refusal):
    """A restore or a failover has lost events that the caller had, or may have had."""

    reason = "HISTORY_CHANGED"

    def __init__(self, message: str, kept_position: int, kept_hash: str) -> None:
        super().__init__(message)
        self.kept_position, self.kept_hash = kept_position, kept_hash  # 0 and empty, if not known.


class OverLimit(Refusal):
    reason = "OVER_LIMIT"


class Unavailable(Refusal):
    """The database or the writer cannot be reached now; the same request may work later."""

    reason = "UNAVAILABLE"


class ReadOnly(Unavailable):
    """The ledger can be read here, but its file or database refuses writes."""


class NotWriter(Unavailable):
    """This server is a standby, a query server, or a writer that was fenced off."""

    reason = "NOT_WRITER"


class Corrupt(Refusal):
    """Stored evidence is not what it should be."""

    reason = "CORRUPT"
