"""Checks of a request's fields."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, time
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp

from indexledger.api.calls import Call
from indexledger.domain.errors import Denied, Invalid, NotFound
from indexledger.domain.facts.definition import Definition
from indexledger.ledger.application import KnownAt
from indexledger.ledger.log.marks import Mark
from indexledger.ledger.queries.search import record_time
from indexledger.ledger.recoveries import doubt_of, require_held
from indexledger.ledger.view import LedgerView

LONGEST_TEXT = 4096
EARLIEST, LATEST = date(1900, 1, 1), date(2200, 12, 31)


def check_text(message: Any) -> None:
    """All text in a request, however deep. PostgreSQL could not store or compare a NUL."""
    for field, value in message.ListFields():
        if field.message_type and field.message_type.GetOptions().map_entry:
            value = [*value, *value.values()]
        for item in value if field.is_repeated else [value]:
            if isinstance(item, str):
                if "\0" in item:
                    raise Invalid(f"{field.name} holds a NUL character. Remove it.")
                if len(item) > LONGEST_TEXT:
                    raise Invalid(f"{field.name} is longer than {LONGEST_TEXT:,} characters. Shorten it.")
            elif field.message_type:
                check_text(item)


def _date(name: str, text: str) -> date:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text, re.ASCII):
        with suppress(ValueError):
            return date.fromisoformat(text)
    given = f"{name} is {text!r}" if text else f"{name} is missing"
    raise Invalid(f"{given}: give a date such as 2020-06-29.")


def day(name: str, text: str) -> date:
    found = _date(name, text)
    if not EARLIEST <= found <= LATEST:
        raise Invalid(f"{name} is {found}: give a date from {EARLIEST.year} through {LATEST.year}.")
    return found


def optional_day(name: str, text: str) -> date | None:
    return day(name, text) if text else None


def time_of_day(name: str, text: str) -> time:
    if hour := re.match(r"(\d\d?):", text, re.ASCII):
        with suppress(ValueError):
            return time.fromisoformat("0" * (2 - len(hour[1])) + text)
    raise Invalid(f"{name} is {text!r}: give a time of day such as 10:15:30, or 08:15:30+00:00.")


def period(request: Any) -> tuple[date, date]:
    """From `first` through `last`, either of which may be open."""
    first = _date("the first day", request.first) if request.first else date.min
    last = _date("the last day", request.last) if request.last else date.max
    if first > last:
        raise Invalid(f"The first day, {first}, is after the last, {last}.")
    return max(first, EARLIEST), max(min(last, LATEST), date(1, 1, 2))


def moment(name: str, time: Timestamp) -> datetime:
    with suppress(ValueError, OverflowError):
        if EARLIEST <= (found := time.ToDatetime(UTC)).date() <= LATEST:
            return found
    raise Invalid(f"{name} is not a time from {EARLIEST.year} through {LATEST.year}.")


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    if value not in choices:
        raise Invalid(f"{name} is {value!r}. Use one of: {', '.join(filter(None, choices))}.")
    return value


def known_at(request: Any) -> KnownAt:
    given = request.known_at
    if given.HasField("time"):
        return moment("known_at", given.time)
    return int(given.position) if given.HasField("position") else None


def mark_of(position: int, digits: str) -> Mark:
    if not re.fullmatch(r"(([0-9a-fA-F]{2}){4,32})?", digits):
        raise Invalid("A position's hash is 8 to 64 hexadecimal digits.")
    return Mark(position, bytes.fromhex(digits))


def check_history(call: Call, view: LedgerView, request: Any) -> None:
    """A position that the request names must be of today's history."""
    given, log = request.known_at, call.ledger.log
    if given.position and given.hash:
        require_held(log, view.connection, mark_of(given.position, given.hash))
    elif given.position and (doubt := doubt_of(log, view.connection, given.position)):
        call.warnings.append(str(doubt))


def present(call: Call, view: LedgerView, request: Any) -> datetime:
    """The time that a read looks from."""
    given = known_at(request)
    return record_time(view) if isinstance(given, int) else given or call.ledger.clock()


@contextmanager
def reading(call: Call, request: Any) -> Iterator[LedgerView]:
    check_text(request)
    with call.ledger.read(known_at(request)) as view:
        check_history(call, view, request)
        yield view


def index_of(call: Call, view: LedgerView, code: str) -> Definition:
    """The index with this series. A limited reader does not learn which others exist."""
    if not code:
        raise Invalid("Name an index or series. To list them: indexledger index list")
    try:
        index = view.index_of(code)
    except NotFound:
        call.require(code)
        raise
    if not call.may_see(index.code):
        raise Denied(f"{call.caller.account} may not read {code}.")
    return index


def indices_of(call: Call, view: LedgerView, code: str = "") -> list[Definition]:
    """The one that is named, or all that the caller may see."""
    if code:
        return [index_of(call, view, code)]
    return [index for index in view.market.all(Definition) if call.may_see(index.code)]


def instrument_of(view: LedgerView, name: str) -> str:
    """Its id, given that, an ISIN or an alias."""
    from indexledger.ledger.imports.naming import Names

    try:
        return name and Names(view.market).id_of(name)
    except Invalid as problem:
        raise NotFound(f"Cannot look for {name}: {problem}") from None
