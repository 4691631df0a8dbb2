"""The Python client. It needs only gRPC and the generated stubs."""

from indexledger.client.client import Client
from indexledger.client.errors import (
    AlreadyExistsError,
    ArgumentTypeError,
    CorruptError,
    DeniedError,
    HistoryChangedError,
    InvalidError,
    LedgerError,
    NeedsCorrectionError,
    NotFoundError,
    NotYetKnownError,
    OutOfDateError,
    OverLimitError,
    ReportChangedError,
    StoppedError,
    UnauthenticatedError,
    UnavailableError,
)
from indexledger.client.files import File
from indexledger.client.rows import Rows

__all__ = [
    "AlreadyExistsError",
    "ArgumentTypeError",
    "Client",
    "CorruptError",
    "DeniedError",
    "File",
    "HistoryChangedError",
    "InvalidError",
    "LedgerError",
    "NeedsCorrectionError",
    "NotFoundError",
    "NotYetKnownError",
    "OutOfDateError",
    "OverLimitError",
    "ReportChangedError",
    "Rows",
    "StoppedError",
    "UnauthenticatedError",
    "UnavailableError",
]
