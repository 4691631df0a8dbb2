"""One family of errors, each with a reason and a message that says what to do next."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc


class LedgerError(Exception):
    """`reason` is the name of an `ErrorReason`, such as "NEEDS_CORRECTION"."""

    reason = "REFUSED"

    def __init__(self, message: str, reason: str = "", code: grpc.StatusCode | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.reason = reason or self.reason
        self.code = code


class InvalidError(LedgerError):
    reason = "INVALID"


class ArgumentTypeError(InvalidError, TypeError):
    """An argument is of a type that the method does not take."""


class NotFoundError(LedgerError):
    reason = "NOT_FOUND"


class AlreadyExistsError(LedgerError):
    reason = "ALREADY_EXISTS"


class NeedsCorrectionError(LedgerError):
    """The change would alter something published."""

    reason = "NEEDS_CORRECTION"


class StoppedError(LedgerError):
    """An index cannot take its next step until a fact is supplied or mended."""

    reason = "CALCULATION_STOPPED"


class ReportChangedError(LedgerError):
    """Read the correction's new report, then approve again."""

    reason = "REPORT_CHANGED"


class OutOfDateError(LedgerError):
    """Something that bears on the write was recorded after its `unchanged_since`. Look again."""

    reason = "OUT_OF_DATE"


class UnauthenticatedError(LedgerError):
    reason = "UNAUTHENTICATED"


class DeniedError(LedgerError):
    reason = "DENIED"


class NotYetKnownError(LedgerError):
    reason = "NOT_YET_KNOWN"


class HistoryChangedError(LedgerError):
    """A restore or a failover has lost events that this client had seen, or may have.

    All up to `kept_position` stands. It is 0 if that is not known. Later calls go by the new history.
    """

    reason = "HISTORY_CHANGED"
    kept_position = 0
    kept_mark = "0"  # With its hash, to give as `after`.


class OverLimitError(LedgerError):
    reason = "OVER_LIMIT"


class UnavailableError(LedgerError):
    """The same request may work later."""

    reason = "UNAVAILABLE"


class CorruptError(LedgerError):
    """Stored evidence is not what it should be."""

    reason = "CORRUPT"


_KINDS = {kind.reason: kind for kind in LedgerError.__subclasses__()} | {"NOT_WRITER": UnavailableError}
# For statuses that come from gRPC itself or a proxy, and so have no details of ours.
_REASONS = {
    grpc.StatusCode.INVALID_ARGUMENT: "INVALID",
    grpc.StatusCode.UNAUTHENTICATED: "UNAUTHENTICATED",
    grpc.StatusCode.PERMISSION_DENIED: "DENIED",
    grpc.StatusCode.RESOURCE_EXHAUSTED: "OVER_LIMIT",
    grpc.StatusCode.UNAVAILABLE: "UNAVAILABLE",
    grpc.StatusCode.DEADLINE_EXCEEDED: "UNAVAILABLE",
    grpc.StatusCode.CANCELLED: "UNAVAILABLE",
    grpc.StatusCode.UNIMPLEMENTED: "REFUSED",
}


def error_from(failed: grpc.RpcError) -> LedgerError:
    from google.rpc import status_pb2

    from indexledger.v1.common_pb2 import ErrorDetail, ErrorReason

    call: Any = failed
    code = call.code()
    reason, message = _REASONS.get(code, "INTERNAL"), call.details() or code.name
    detail = ErrorDetail()
    statuses = (value for key, value in call.trailing_metadata() or () if key == "grpc-status-details-bin")
    if any(
        packed.Unpack(detail) for value in statuses for packed in status_pb2.Status.FromString(value).details
    ):
        message = detail.message
        if detail.reason in ErrorReason.values():
            reason = ErrorReason.Name(detail.reason).removeprefix("ERROR_REASON_")
    error = _KINDS.get(reason, LedgerError)(message, reason, code)
    if isinstance(error, HistoryChangedError):
        error.kept_position = detail.kept_position
        error.kept_mark = f"{detail.kept_position}:{detail.kept_hash}".rstrip(":")
    return error


@contextmanager
def translated() -> Iterator[None]:
    """A failed call becomes a `LedgerError`."""
    try:
        yield
    except grpc.RpcError as failed:
        raise error_from(failed) from failed
