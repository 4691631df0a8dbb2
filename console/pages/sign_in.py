"""Signing in and out, and admitting each request."""

import re

from flask import Blueprint, Response, g, make_response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from indexledger.client import Client, LedgerError, UnauthenticatedError
from indexledger.console.sessions import Session, same_secret
from indexledger.console.settings import Local
from indexledger.console.site import site
from indexledger.console.web import current_request, guards
from indexledger.console.web.problems import status_of
from indexledger.domain.roles import ROLES

pages = Blueprint("sign_in", __name__)
ASSETS = ("static", "plotly")
LARGEST_SIGN_IN = 16 << 10
_OWN_PATH = re.compile(r"/(?!/)[!-\[\]-~]*")  # No backslash, space or control character.


def admit() -> ResponseReturnValue | None:
    g.known_at, g.session, g.status = request.args.get("known_at", "").strip(), None, None
    if refused := guards.check_host():
        return refused
    if request.endpoint in ASSETS:
        return None
    if request.endpoint == "sign_in.sign_in":
        request.max_content_length = LARGEST_SIGN_IN
        guards.check_form()
        return None
    g.session = site().sessions.find(site().cookie("session"), active="X-Refresh" not in request.headers)
    if not g.session:
        return to_sign_in()
    guards.check_form()
    if request.endpoint != "sign_in.sign_out":  # That must work while the server is down.
        # The server checks the token here, so a revocation or a new role counts from the next page.
        g.status = current_request.client().status(known_at=current_request.moment())
        g.session.role = g.status.role
    return None


def to_sign_in(_: UnauthenticatedError | None = None) -> ResponseReturnValue:
    site().sessions.end(ended := site().cookie("session"))
    wanted = current_request.here() if request.method == "GET" and request.url_rule else "/"
    address = url_for("sign_in.sign_in", next=wanted if wanted != "/" else None, ended=ended and "yes")
    return _with_session(address, "")


def _with_session(address: str, session: str) -> Response:
    response = make_response(redirect(address, 303))
    site().set_cookie(response, "session", session)
    return response


def _has_pass() -> bool:
    entry = site().entry
    return entry is None or same_secret(site().cookie("pass"), entry.browser_pass)


def _form(status: int = 200, problem: str = "", locked: bool = False) -> ResponseReturnValue:
    ledger = site().settings.ledger
    local = ledger if isinstance(ledger, Local) else None
    return render_template("sign_in.html", local=local, roles=ROLES, problem=problem, locked=locked), status


def _connect() -> Client:
    ledger = site().settings.ledger
    if isinstance(ledger, Local):
        return ledger.connect(current_request.given("account"), current_request.given("role"))
    if not current_request.given("token"):
        raise UnauthenticatedError("Give your account's token.")
    return ledger.connect(current_request.given("token"))


def _identify() -> Session:
    client = _connect()
    try:
        status = client.status()
    except BaseException:
        client.close()
        raise
    return Session(client, status.account, status.role, declared=site().entry is not None)


@pages.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    entry, key = site().entry, current_request.given("key")
    if entry and not _has_pass() and not same_secret(key, entry.key):
        return _form(403, locked=True)
    if request.method != "POST":
        return _form()
    try:
        session = _identify()
    except LedgerError as refused:
        return _form(status_of(refused), refused.message)
    # The key is spent here, not when its link opens: terminals and browsers fetch links ahead.
    if entry and not entry.spend(key) and not _has_pass():
        session.client.close()
        return _form(403, locked=True)
    site().sessions.end(site().cookie("session"))
    wanted = request.form.get("next", "")
    response = _with_session(wanted if _OWN_PATH.fullmatch(wanted) else "/", site().sessions.start(session))
    if entry:
        site().set_cookie(response, "pass", entry.browser_pass)
    return response


@pages.post("/sign-out")
def sign_out() -> Response:
    site().sessions.end(site().cookie("session"))
    return _with_session(url_for("sign_in.sign_in"), "")
