"""Proof that nothing was altered: verification, checkpoints and evidence packs."""

import tempfile
from contextlib import ExitStack

from flask import Blueprint, Response, abort, g, render_template, request, url_for
from flask.typing import ResponseReturnValue

from indexledger.client import CorruptError, InvalidError
from indexledger.console.web.current_request import client, given, period, position, require_present
from indexledger.console.web.downloads import download
from indexledger.console.web.roles import require
from indexledger.v1.audit_pb2 import Verification

pages = Blueprint("evidence", __name__, url_prefix="/audit/evidence")
LARGEST_CHECKPOINT = 64 << 10


@pages.before_request
def _admit() -> None:
    g.page_url = url_for(".show")
    require("verify")


def _page(result: Verification | None = None, refusal: str = "") -> str:
    latest = client().latest_verification()
    return render_template("audit/evidence.html", latest=latest, result=result, refusal=refusal)


@pages.get("")
def show() -> str:
    return _page()


@pages.post("/verify")
def verify() -> ResponseReturnValue:
    require_present()
    upload = request.files.get("checkpoint")
    saved = upload.read(LARGEST_CHECKPOINT + 1) if upload else b""
    if len(saved) > LARGEST_CHECKPOINT or (upload and not saved):
        abort(400, "That file is not a checkpoint. Choose one that was downloaded here, or choose none.")
    try:
        return _page(client().verify(saved.decode("utf-8-sig", errors="replace")))
    except CorruptError as failure:
        return _page(refusal=f"Verification failed. {failure.message}")
    except InvalidError as refused:
        return _page(refusal=refused.message), 400


@pages.post("/checkpoint")
def checkpoint() -> Response:
    signed = client().checkpoint(known_at=position())
    return download(f"checkpoint-{signed.size}", "json", signed.document)


@pages.post("/pack")
def pack() -> Response:
    first, last = period()
    with ExitStack() as unfinished:
        file = unfinished.enter_context(tempfile.TemporaryFile())
        made_at = client().export_evidence(given("index"), file, first, last, known_at=position())
        unfinished.pop_all()  # The response closes it.
    return download(
        "-".join(filter(None, ["evidence", given("index"), first, last, f"at-{made_at}"])), "zip", file
    )
