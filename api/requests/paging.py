"""Pages. A token holds the first page's position, so later writes cannot shift or repeat a row."""

import base64
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from google.protobuf.message import Message

from indexledger.api.calls import Call
from indexledger.api.requests import fields
from indexledger.domain.errors import Invalid
from indexledger.ledger.log import Log
from indexledger.ledger.log.marks import Mark
from indexledger.ledger.recoveries import require_held
from indexledger.ledger.view import LedgerView
from indexledger.v1.events_pb2 import Event

T = TypeVar("T")
M = TypeVar("M", bound=Message)
MOST_BYTES = 2 << 20  # Well under the 4 MB that a gRPC client takes by default.
MOST_SCANNED = 20_000
BAD_TOKEN = "The page token is not one that this request gave. Repeat the request unchanged, or start again."


@dataclass(frozen=True)
class Page:
    view: LedgerView
    size: int
    cursor: int  # Where it starts, in the call's own terms. 0 on the first page.
    _request: str
    _log: Log

    def token(self, cursor: int) -> str:
        digits = self._log.mark(self.view.position, self.view.connection).digits
        return base64.urlsafe_b64encode(
            f"{self.view.position}.{cursor}.{self._request}.{digits}".encode()
        ).decode()

    def of(self, items: Sequence[T]) -> tuple[Sequence[T], str]:
        """This page of a whole list, and the next one's token."""
        end = self.cursor + self.size
        return items[self.cursor : end], self.token(end) if end < len(items) else ""

    def gather(self, events: Iterable[Event], entries: Callable[[Event], Iterable[M]]) -> tuple[list[M], str]:
        """The entries of the events after the cursor. An event with none does not show in the paging."""
        found: list[M] = []
        taken = size = last = 0
        for scanned, event in enumerate(events, 1):
            if own := list(entries(event)):
                size += sum(entry.ByteSize() for entry in own)
                if taken == self.size or (taken and size > MOST_BYTES):
                    return found, self.token(last)
                found += own
                taken, last = taken + 1, event.position
            if scanned == MOST_SCANNED:
                return found, self.token(event.position)
        return found, ""


def _fingerprint(request: Any) -> str:
    rest = type(request)()
    rest.CopyFrom(request)
    rest.page_size, rest.page_token = 0, ""
    content = rest.DESCRIPTOR.name.encode() + rest.SerializeToString(deterministic=True)
    return hashlib.sha256(content).hexdigest()[:12]


def _read_token(token: str, fingerprint: str) -> tuple[Mark, int]:
    with suppress(ValueError):
        parts = re.fullmatch(rb"(\d{1,18})\.(\d{1,18})\.(\w+)\.?(\w*)", base64.urlsafe_b64decode(token))
        if parts and parts[3].decode() == fingerprint:
            return Mark(int(parts[1]), bytes.fromhex(parts[4].decode())), int(parts[2])
    raise Invalid(BAD_TOKEN)


@contextmanager
def paged(call: Call, request: Any, most: int, default: int = 0) -> Iterator[Page]:
    fields.check_text(request)
    if not 0 <= request.page_size <= most:
        raise Invalid(f"page_size is {request.page_size}. Give 1 to {most:,}, or 0 for the default.")
    fingerprint = _fingerprint(request)
    mark, cursor = _read_token(request.page_token, fingerprint) if request.page_token else (None, 0)
    with call.ledger.read(mark.position if mark else fields.known_at(request)) as view:
        if mark:
            require_held(call.ledger.log, view.connection, mark)
        else:
            fields.check_history(call, view, request)
        yield Page(view, request.page_size or default or most, cursor, fingerprint, call.ledger.log)
