"""The page for a request that cannot be met: what happened, and what to do next."""

from flask import g, render_template
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from indexledger.client import LedgerError
from indexledger.console.unfinished import LARGEST_UPLOAD
from indexledger.console.web.first_recorded import first_recorded
from indexledger.domain.errors import Refusal

_STATUSES = {
    "INVALID": 400,
    "NOT_YET_KNOWN": 400,
    "UNAUTHENTICATED": 401,
    "DENIED": 403,
    "NOT_FOUND": 404,
    "OVER_LIMIT": 429,
    "CORRUPT": 500,
    "INTERNAL": 502,
    "UNAVAILABLE": 503,
    "NOT_WRITER": 503,
}
_HEADINGS = {
    400: "That cannot be used",
    403: "Not allowed",
    404: "Not found",
    405: "That address belongs to a form",
    413: "That is too large",
    429: "Over a limit",
    500: "Something is wrong",
    502: "The server met a fault",
    503: "The ledger cannot be reached",
}
_ADVICE = {
    413: f"The console takes {LARGEST_UPLOAD >> 20} MB at a time. Compress the files, or send them in parts.",
    503: "You are still signed in. If you sent a form, reload to send it again: it cannot count twice.",
}


def status_of(refusal: LedgerError | Refusal) -> int:
    return _STATUSES.get(refusal.reason, 409)


def explain(problem: LedgerError | Refusal | HTTPException) -> ResponseReturnValue:
    if isinstance(problem, HTTPException):
        status, message = problem.code or 500, problem.description
    else:
        status, message = status_of(problem), str(problem)
    if status == 404 and g.get("known_at") and g.get("status") and (first := first_recorded()):
        return render_template("not_yet_recorded.html", name=first[0], event=first[1]), status
    heading = _HEADINGS.get(status, "That cannot be done")
    page = render_template(
        "problem.html", heading=heading, message=message, advice=_ADVICE.get(status), retry=status >= 429
    )
    return page, status
