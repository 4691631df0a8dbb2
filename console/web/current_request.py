"""What a page needs of the current request: its client, its arguments and its as-known-at position."""

import re
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any, Generic, TypeVar, cast

from flask import abort, g, request, url_for

from indexledger.client import Client, LedgerError, UnavailableError

T = TypeVar("T")
_WHOLE = re.compile(r"[0-9]{1,18}")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_PASSING = ("page", "page_token", "done")  # They do not carry over to another view of the page.


def client() -> Client:
    return cast(Client, g.session.client)


def moment() -> int | datetime | None:
    """As on the command line: a time with no offset is UTC, and a date means its end."""
    text: str = g.known_at
    if not text or _WHOLE.fullmatch(text):
        return int(text) if text else None
    try:
        if _DAY.fullmatch(text):
            return datetime.combine(date.fromisoformat(text), time.max, UTC)
        found = datetime.fromisoformat(text.removesuffix("UTC").strip())
        return found.astimezone(UTC) if found.tzinfo else found.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        abort(400, f"“{text}” is neither a position, like 120, nor a time, like 2024-03-15 17:45.")


def position() -> int:
    """All of a page is read at this one, so that its parts agree."""
    return int(g.status.position)


def require_present() -> None:
    if g.known_at:
        abort(409, "This is a view of the past, which is read only. Go back to the present first.")


def is_day(text: str) -> bool:
    try:
        return bool(_DAY.fullmatch(text) and date.fromisoformat(text))
    except ValueError:
        return False


def as_day(text: str) -> str:
    if text and not is_day(text):
        abort(400, f"“{text}” is not a date. Write it like 2024-03-15.")
    return text


def given(name: str) -> str:
    """What a form sent, or else what the address says."""
    return request.form.get(name, request.args.get(name, "")).strip()


def whole(name: str) -> int:
    if given(name) and not _WHOLE.fullmatch(given(name)):
        abort(400, f"“{given(name)}” is not a whole number.")
    return int(given(name) or 0)


def period() -> tuple[str, str]:
    first, last = as_day(given("first")), as_day(given("last"))
    if first and last and last < first:
        abort(400, f"The period ends on {last}, before it starts on {first}. Swap the two dates.")
    return first, last


def settings() -> dict[str, str]:
    return {name: value for name, value in request.args.items() if value and name not in _PASSING}


def here(**changes: Any) -> str:
    """This page with other arguments. An empty one is left out."""
    if not request.endpoint or request.method != "GET":
        return str(g.get("page_url") or url_for("overview.show"))
    names = {name: value for name, value in settings().items() if re.fullmatch("[a-z][a-z_]*", name)}
    names.pop("endpoint", None)
    return url_for(request.endpoint, **{**names, **(request.view_args or {}), **changes})


def request_id(refused: LedgerError | None = None) -> str:
    """For a form to carry. After a lost answer it stays the same, as that request may have landed."""
    return (isinstance(refused, UnavailableError) and given("request_id")) or uuid.uuid4().hex


@dataclass(frozen=True)
class Page(Generic[T]):
    rows: Sequence[T]
    number: int
    first: int
    last: int
    total: int


def page_of(rows: Sequence[T], size: int = 50) -> Page[T]:
    number = max(1, min(whole("page"), -(-len(rows) // size)))
    start = (number - 1) * size
    shown = rows[start : start + size]
    return Page(shown, number, start + 1, start + len(shown), len(rows))
