"""People's decisions, each with a reason: judgements, removals, publication, and endings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

from flask import Blueprint, abort, g, render_template, request, url_for
from flask.typing import ResponseReturnValue

from indexledger.console.forms import facts
from indexledger.console.forms.fields import Field, FieldErrors, choices, reason
from indexledger.console.forms.form import Form, done, guard
from indexledger.console.forms.judgements import JUDGEMENTS
from indexledger.console.forms.recording import record_files
from indexledger.console.web.current_request import client, moment, position
from indexledger.console.web.roles import require
from indexledger.v1.facts_pb2 import Judgement
from indexledger.v1.indices_pb2 import ActionNotice, AttentionItem

pages = Blueprint("deciding", __name__, url_prefix="/decide")
CONTROLS = {
    "delay_opening": "Delay the official opening",
    "suspend": "Suspend publication",
    "indicative": "Mark the levels as indicative",
    "resume": "Resume as usual",
}


@dataclass(frozen=True)
class Due:
    item: AttentionItem
    day: str  # The date that its judgement takes.
    takeover: ActionNotice | None = None
    kept: Judgement | None = None  # The decision that stands until it is due again.


def _due(item: AttentionItem) -> Due:
    name = item.instrument
    if item.decision == "takeover":
        coming = client().actions(instrument=name, coming=True, known_at=position())
        bid = next((n for n in coming if (n.action.type, n.action.instrument) == ("takeover", name)), None)
        return Due(item, bid.action.ex_date if bid else "", takeover=bid)
    events = client().events(kinds="judgements", instrument=name, payloads=True, known_at=position())
    made = (entry.event.fact_recorded.fact.judgement for entry in reversed(events))
    kept = next((each for each in made if (each.type, each.until) == ("keep_suspended", item.date)), None)
    day = max(each.opened or each.closed for each in g.status.indices if each.index in item.indices)
    return Due(item, day, kept=kept)


def decisions_due(attention: Iterable[AttentionItem]) -> list[Due]:
    return [_due(item) for item in attention if item.kind == "decision_due"]


@pages.get("")
def listing() -> str:
    require("follow")
    attention = client().attention(known_at=moment())
    return render_template(
        "day/decide.html",
        decisions=decisions_due(attention),
        controls={item.index: item for item in attention if item.kind == "publication_control"},
        reviews=client().coming_reviews(count=1, known_at=position()),
        series=client().indices(known_at=moment()),
        judgements=JUDGEMENTS,
    )


def _form(heading: str, lead: str, fields: Sequence[Field], **page: Any) -> Form:
    address = url_for(request.endpoint or "", **(request.view_args or {}))
    return Form(address, "day/form.html", fields, tab="deciding", heading=heading, lead=lead, **page)


def _index(blank: str = "") -> Field:
    codes = choices((each.index for each in g.status.indices), blank or "choose…")
    return Field("index", "Index", required=not blank, options=codes)


def _series() -> Field:
    codes = (each.series for each in client().indices(known_at=position()))
    return Field("series", "Index or series", required=True, options=choices(codes, "choose…"))


@pages.route("/judgements/<kind>", methods=["GET", "POST"])
def judge(kind: str) -> ResponseReturnValue:
    if not (about := JUDGEMENTS.get(kind)):
        abort(404, "There is no such judgement.")
    require(about.right)
    index = _index("" if about.needs_index else "every index")
    form = _form(about.title, about.lead, [facts.INSTRUMENT, index, *about.fields, reason()])
    write = partial(client().record_judgements, Judgement(type=kind, **form.values))
    return form.handle(
        lambda: done(url_for(".listing"), "The decision is recorded.", write(**guard()).summary.warnings),
        lambda: write(dry_run=True),
    )


@pages.route("/removal", methods=["GET", "POST"])
def remove() -> ResponseReturnValue:
    require("close")
    fields = [
        facts.INSTRUMENT,
        replace(facts.EX_DATE, label="First day without it"),
        *facts.terms_of("removal"),
    ]
    form = _form("Remove a company", "It leaves every index that holds it.", [*fields, reason()])
    return record_files(
        form, lambda: [facts.typed_file("actions", {"type": "removal", **form.values})], url_for(".listing")
    )


@pages.route("/publication", methods=["GET", "POST"])
def control() -> ResponseReturnValue:
    require("close")
    fields = [
        _index(),
        Field(
            "kind",
            "Order",
            required=True,
            options={"": "choose…", **CONTROLS},
            words=("to resume", "opening"),
        ),
        Field(
            "until",
            "Until, in UTC",
            "datetime-local",
            "If empty, until the next order",
            words=("end at", "end time"),
        ),
        reason("It stays in the ledger, and readers can see it."),
    ]
    lead = "It holds from now, for the index and all its series, and replaces any earlier order."
    values = (form := _form("Control publication", lead, fields, button="Give the order")).values

    def order() -> ResponseReturnValue:
        try:
            until = datetime.fromisoformat(values["until"]) if values["until"] else None
        except ValueError:
            raise FieldErrors({"until": "Write it like 2024-03-15 09:30."}) from None
        until = until and until.replace(tzinfo=until.tzinfo or UTC)
        client().control(values["index"], values["kind"], values["reason"], until=until, **guard())
        return done(
            url_for(".listing"), f"Ordered for {values['index']}: {CONTROLS[values['kind']].lower()}."
        )

    return form.handle(order)


@pages.route("/investigation", methods=["GET", "POST"])
def investigate() -> ResponseReturnValue:
    require("confirm")
    first = Field("first", "First day in doubt", "date", required=True, words=("still to come",))
    lead = "Subscribers get a notice, and its levels read unconfirmed until the alert is settled."
    fields = [_series(), first, reason("Subscribers get it in the notice.")]
    values = (
        form := _form("Put a series under investigation", lead, fields, button="Tell subscribers")
    ).values

    def tell() -> ResponseReturnValue:
        alert = client().raise_alert(values["series"], values["first"], values["reason"], **guard())
        return done(url_for("alerts.show", number=alert.id), f"{values['series']} is under investigation.")

    return form.handle(tell)


@pages.route("/<any(ending,continuation):way>", methods=["GET", "POST"])
def end(way: str) -> ResponseReturnValue:
    require("confirm")
    why = reason("Subscribers get it in the notice.")
    if goes_on := way == "continuation":
        form = _form("Take back an ending", "The series goes on after all.", [_series(), why])
    else:
        lead = "An index ends with all its series, and a series with those that rest on it."
        form = _form(
            "End an index or a series",
            lead,
            [_series(), Field("after", "Last close", "date", required=True), why],
        )
    series, after = form.values["series"], form.values.get("after")
    write = partial(client().end_series, series, after, form.values["reason"], withdraw=goes_on)
    outcome = f"{series} goes on." if goes_on else f"{series} ends after the close of {after}."
    return form.handle(
        lambda: done(url_for(".listing"), outcome, write(**guard()).summary.warnings),
        lambda: write(dry_run=True),
    )
