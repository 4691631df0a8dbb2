"""What all of the client's methods share: the stub, pages, progress and the forms of arguments."""

import re
import uuid
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime
from functools import cached_property
from inspect import isfunction, isgeneratorfunction
from typing import Any, TypeVar, cast

import grpc
from google.protobuf.message import Message

from indexledger.client.arguments import Day, Moment, naming_wrong_types, require_type
from indexledger.client.errors import InvalidError, UnavailableError, translated
from indexledger.client.files import Sending
from indexledger.client.rows import Rows
from indexledger.v1.common_pb2 import KnownAt
from indexledger.v1.service_pb2_grpc import LedgerServiceStub

M = TypeVar("M", bound=Message)
OnProgress = Callable[[str, int, int], None]  # The task, how much is done, and how much there is.
LARGEST_POSITION = 2**63 - 1
MARK = re.compile(r"([0-9]{1,18})(?::([0-9a-fA-F]{8,64}))?")  # A position, and its hash.


def day(value: Day) -> str:
    require_type("A day", value, Day)
    if isinstance(value, datetime):
        value = value.date()
    return value.isoformat() if isinstance(value, date) else value or ""


def moment(value: Moment) -> KnownAt | None:
    require_type("A moment", value, Moment)
    if isinstance(value, str) and (parts := MARK.fullmatch(value)):
        return KnownAt(position=int(parts[1]), hash=parts[2])
    if isinstance(value, str):
        try:
            value = int(value) if value.isdecimal() else datetime.fromisoformat(value) if value else None
        except ValueError:
            raise InvalidError(
                f"{value!r} is neither a position nor a time such as 2020-06-29T18:00:00+02:00."
            ) from None
    if value is None:
        return None
    if not isinstance(value, datetime):
        if not 0 <= value <= LARGEST_POSITION:
            raise InvalidError(f"{value} is not a position: they count from 1.")
        return KnownAt(position=value)
    if value.utcoffset() is None:
        raise InvalidError(f"{value.isoformat()} has no time zone. Add one, such as Z or +02:00.")
    try:
        known_at = KnownAt()
        known_at.time.FromDatetime(value)
        return known_at
    except (ValueError, OverflowError):
        raise InvalidError(f"{value.isoformat()} is out of range.") from None


def listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def new_id(request_id: str) -> str:
    return request_id or uuid.uuid4().hex


class Calling:
    channel: Any

    def __init_subclass__(cls) -> None:
        for name, method in list(vars(cls).items()):
            if isfunction(method) and not isgeneratorfunction(method) and not name.startswith("_"):
                setattr(cls, name, naming_wrong_types(method))

    @cached_property
    def stub(self) -> LedgerServiceStub:
        """For requests that are built by hand. Its errors are gRPC's own."""
        return LedgerServiceStub(cast("grpc.Channel", self.channel))

    def _ask(self, method: Callable[[Any], M], request: Message) -> M:
        with translated():
            return method(request)

    def _send(self, method: Callable[[Any], M], files: Sending) -> M:
        with translated():
            try:
                return method(files)
            finally:
                if files.failure:
                    raise files.failure

    def _stream(self, method: Callable[[Any], Iterable[M]], request: Message) -> Iterator[M]:
        with translated():
            responses: Any = method(request)
            try:
                yield from responses
            finally:
                if hasattr(responses, "cancel"):
                    responses.cancel()

    def _result(
        self, method: Callable[[Any], Iterable[Any]], request: Message, progress: OnProgress | None
    ) -> Any:
        result = None
        for response in self._stream(method, request):
            if response.HasField("result"):
                result = response.result
            elif progress:
                progress(response.progress.task, response.progress.done, response.progress.total)
        if result is None:
            raise UnavailableError("The call ended without a result. Try again.")
        return result

    def _rows(
        self, method: Callable[[Any], Any], request: Any, field: str, kind: type[M], limit: int | None = None
    ) -> Rows[M]:
        """Every page, or as many as hold `limit` rows."""
        if limit is not None and limit < 1:
            raise InvalidError(f"A limit of {limit} leaves nothing to show. Give 1 or more.")
        rows = Rows(kind)
        while True:
            if limit:
                request.page_size = min(limit - len(rows), 1000)
            response = self._ask(method, request)
            rows += getattr(response, field)
            rows.position, rows.next_page_token = response.position, getattr(response, "next_page_token", "")
            if not rows.next_page_token or (limit and len(rows) >= limit):
                return rows
            request.page_token = rows.next_page_token
