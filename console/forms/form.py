"""A form that writes. It counts once, is refused when it is out of date, and keeps what was typed."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Protocol, TypedDict

from flask import abort, g, redirect, render_template, request
from flask.typing import ResponseReturnValue

from indexledger.client import (
    LedgerError,
    NeedsCorrectionError,
    OutOfDateError,
    UnauthenticatedError,
    UnavailableError,
)
from indexledger.console.forms.advice import in_page_terms
from indexledger.console.forms.fields import (
    Field,
    FieldErrors,
    about,
    require_valid,
    sentence,
    values_of,
    without_place,
)
from indexledger.console.unfinished import Note
from indexledger.console.web import current_request
from indexledger.console.web.problems import status_of
from indexledger.v1.operations_pb2 import ImportSummary

_SENT_BEFORE = (
    "This form was sent before, with other values, and those were recorded. Look, then send it again."
)
_CHANGED = "You changed the form after it was checked, so nothing was recorded. This is what it does now."


class Guard(TypedDict):
    request_id: str
    unchanged_since: int


class DryRun(Protocol):
    position: int

    @property
    def summary(self) -> ImportSummary: ...


def guard() -> Guard:
    """Of the form that was sent."""
    seen, request_id = current_request.whole("unchanged_since"), current_request.given("request_id")
    if not seen or not request_id:
        abort(400, "The form does not say what you saw, so nothing was done. Load its page again.")
    return Guard(request_id=request_id, unchanged_since=seen)


def done(address: str, text: str, warnings: Sequence[str] = (), token: str = "") -> ResponseReturnValue:
    note = Note(text, "good", tuple(map(without_place, warnings)), token)
    g.session.unfinished.notes.keep(current_request.given("request_id"), note)
    return redirect(address, 303)


def out_of_date(refused: LedgerError) -> str:
    what = re.sub(
        r"^The ledger has changed since position \d+\.", "The ledger has changed since.", refused.message
    )
    return f"This page was out of date, so nothing was done. {what}"


class Form:
    """`address` has no values in it: those of a link only fill the form at first."""

    def __init__(
        self,
        address: str,
        template: str,
        fields: Sequence[Field],
        known: Mapping[str, str] | None = None,
        **page: Any,
    ) -> None:
        g.page_url = self.address = address
        self.fields, self.values = fields, values_of(fields, known)
        self.errors: dict[str, str] = {}
        self.problems: list[str] = []  # Those that are about no one field.
        self.checked: DryRun | None = None
        self.has_check = self.needs_correction = False
        self._template, self._page = template, page

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.values).encode()).hexdigest()

    @property
    def first_error(self) -> str:
        return next((each.name for each in self.fields if each.name in self.errors), "")

    @property
    def answered(self) -> list[Field]:
        """Those with a value or an error, which must stay in view."""
        return [each for each in self.fields if self.values[each.name] or each.name in self.errors]

    def page(self, **more: Any) -> str:
        request_id = current_request.request_id()
        return render_template(self._template, form=self, request_id=request_id, **self._page, **more)

    def handle(
        self,
        record: Callable[[], ResponseReturnValue],
        check: Callable[[], DryRun] | None = None,
        propose: Callable[[], ResponseReturnValue] | None = None,
        *,
        at_once: bool = False,
    ) -> ResponseReturnValue:
        """With `check`, only values whose dry run was on the screen are recorded.

        `propose` is offered when that needs a correction. With `at_once` the first page is checked too.
        """
        self.has_check, is_sent = check is not None, request.method == "POST"
        if not is_sent and (g.known_at or not at_once):
            return self.page()
        current_request.require_present()
        step, is_same = request.form.get("step"), request.form.get("checked") == self.digest
        try:
            require_valid(self.fields, self.values)
            if propose and step == "propose":
                self.needs_correction = True
                require_valid([Field("reason", "", required=True)], self.values)
                return propose()
            if check is None or (step == "record" and is_same):
                return record()
            self.problems = [_CHANGED] if step == "record" else []
            self.checked = check()
            return self.page()
        except FieldErrors as wrong:
            self.errors, status = wrong.errors, 400
        except (UnauthenticatedError, UnavailableError):
            raise  # Reloading sends the same request id, so the form still counts once.
        except LedgerError as refused:
            g.status, status = current_request.client().status(), status_of(refused)
            self.needs_correction |= bool(propose) and isinstance(refused, NeedsCorrectionError)
            self._explain(refused)
            if check and isinstance(refused, OutOfDateError):
                with suppress(LedgerError):
                    self.checked = check()
        return self.page(), status if is_sent else 200

    def _explain(self, refused: LedgerError) -> None:
        if isinstance(refused, OutOfDateError):
            self.problems = [out_of_date(refused)]
        elif "has already used request id" in refused.message:
            self.problems = [_SENT_BEFORE]
        else:
            for line in refused.message.splitlines():
                if not (self.needs_correction and line.startswith("To change it:")):
                    self.place(line)

    def place(self, line: str) -> None:
        field, text = about(without_place(line), self.fields, self.values)
        if field:
            self.add_error(field.name, text)
        else:
            self.problems.append(sentence(in_page_terms(text)))

    def add_error(self, name: str, text: str) -> None:
        self.errors[name] = f"{self.errors.get(name, '')}\n{sentence(in_page_terms(text))}".strip()
