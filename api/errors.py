"""Refusals as gRPC statuses with rich details. No other exception's text leaves the process."""

import logging
import uuid
from dataclasses import dataclass

import grpc
from google.rpc import error_details_pb2, status_pb2

from indexledger.domain.errors import HistoryChanged, Refusal
from indexledger.v1.common_pb2 import ErrorDetail, ErrorReason

DOMAIN = "indexledger"
DETAILS_KEY = "grpc-status-details-bin"
# Clients may drop trailers above 8 KB, and a status message grows threefold when it is escaped.
STATUS_BYTES = 400
DETAIL_BYTES = 4400
CODES = {
    "REFUSED": grpc.StatusCode.FAILED_PRECONDITION,
    "INVALID": grpc.StatusCode.INVALID_ARGUMENT,
    "NOT_FOUND": grpc.StatusCode.NOT_FOUND,
    "ALREADY_EXISTS": grpc.StatusCode.ALREADY_EXISTS,
    "NEEDS_CORRECTION": grpc.StatusCode.FAILED_PRECONDITION,
    "CALCULATION_STOPPED": grpc.StatusCode.FAILED_PRECONDITION,
    "REPORT_CHANGED": grpc.StatusCode.ABORTED,
    "OUT_OF_DATE": grpc.StatusCode.ABORTED,
    "UNAUTHENTICATED": grpc.StatusCode.UNAUTHENTICATED,
    "DENIED": grpc.StatusCode.PERMISSION_DENIED,
    "NOT_YET_KNOWN": grpc.StatusCode.OUT_OF_RANGE,
    "HISTORY_CHANGED": grpc.StatusCode.FAILED_PRECONDITION,
    "OVER_LIMIT": grpc.StatusCode.RESOURCE_EXHAUSTED,
    "UNAVAILABLE": grpc.StatusCode.UNAVAILABLE,
    "NOT_WRITER": grpc.StatusCode.UNAVAILABLE,
    "CORRUPT": grpc.StatusCode.DATA_LOSS,
    "INTERNAL": grpc.StatusCode.INTERNAL,
}
log = logging.getLogger("indexledger.api")
log.addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Failure(grpc.Status):
    """What a servicer context's `abort` and `abort_with_status` take."""

    code: grpc.StatusCode
    details: str
    trailing_metadata: tuple[tuple[str, bytes], ...]


def _cut(text: str, size: int) -> str:
    encoded = text.encode(errors="replace")
    return encoded.decode() if len(encoded) <= size else encoded[: size - 4].decode(errors="ignore") + " ..."


def status_of(error: BaseException) -> Failure:
    """A fault that is no refusal goes to the log, under a reference that the caller gets."""
    if isinstance(error, Refusal):
        reason, message = error.reason, str(error)
    else:
        reference = uuid.uuid4().hex[:8]
        log.error("Internal error %s", reference, exc_info=error)
        reason, message = "INTERNAL", f"An internal error ended the call. It is logged as {reference}."
    code, short = CODES[reason], _cut(message, STATUS_BYTES)
    status = status_pb2.Status(code=code.value[0], message=short)
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=reason, domain=DOMAIN))
    typed = ErrorReason.Value(f"ERROR_REASON_{reason}")
    detail = ErrorDetail(reason=typed, message=_cut(message, DETAIL_BYTES))
    if isinstance(error, HistoryChanged):
        detail.kept_position, detail.kept_hash = error.kept_position, error.kept_hash
    status.details.add().Pack(detail)
    return Failure(code, short, ((DETAILS_KEY, status.SerializeToString()),))
