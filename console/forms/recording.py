"""Facts from a form or from files: checked, and then recorded or proposed as a correction."""

from collections.abc import Callable

from flask import redirect, url_for
from flask.typing import ResponseReturnValue

from indexledger.client import File
from indexledger.console.forms.form import Form, done, guard
from indexledger.console.web.current_request import client, given
from indexledger.console.web.roles import may
from indexledger.feeds.exports.wording import counted


def propose(files: list[File], reason: str) -> ResponseReturnValue:
    proposed = client().propose("", files, reason, request_id=given("request_id"))
    return redirect(url_for("corrections.show", number=proposed.id), 303)


def record_files(
    form: Form, files: Callable[[], list[File]], onward: str, *, at_once: bool = False
) -> ResponseReturnValue:
    reason = form.values["reason"]

    def record() -> ResponseReturnValue:
        summary = client().import_files("", files(), reason=reason, create_indices=True, **guard()).summary
        return done(onward, f"Recorded: {counted(summary)}.", summary.warnings)

    return form.handle(
        record,
        lambda: client().import_files("", files(), reason=reason, create_indices=True, dry_run=True),
        (lambda: propose(files(), reason)) if may("correct") else None,
        at_once=at_once,
    )
