"""The log itself: events, uses of judgement, and inputs that were disregarded."""

from typing import Any

from flask import Blueprint, Response, render_template
from google.protobuf.json_format import MessageToDict, MessageToJson

from indexledger.console.web.current_request import client, given, page_of, period, position, whole
from indexledger.console.web.downloads import download
from indexledger.v1.events_pb2 import Event

pages = Blueprint("audit", __name__, url_prefix="/audit")
EVENTS_A_PAGE = 50
ROWS_SHOWN = 1000  # Of each list in an event. Its download has them all.
FACT_KINDS = (
    *("prices", "actions", "rates", "shares", "holdings", "instruments", "reference", "members", "taxes"),
    *("composition", "review", "judgements", "definition", "policy", "last_trades", "late_trades"),
    *("calendar", "levels", "endings", "edition"),
)
EVENT_NAMES = sorted(field.name for field in Event.DESCRIPTOR.oneofs_by_name["payload"].fields)


@pages.get("")
def search() -> str:
    first, last = period()
    events = client().events(
        given("index"),
        account=given("account"),
        kinds=filter(None, [given("kind")]),
        instrument=given("instrument"),
        first=first,
        last=last,
        correction=whole("correction"),
        newest_first=True,
        limit=EVENTS_A_PAGE,
        page_token=given("page_token"),
        known_at=position(),
    )
    kinds = {name: name.replace("_", " ") for name in EVENT_NAMES} | {k: f"facts: {k}" for k in FACT_KINDS}
    return render_template("audit/search.html", events=events, kinds=kinds)


def _content(event: Event) -> dict[str, Any]:
    if event.HasField("prices_recorded"):  # Stored in columns, but read in rows.
        prices = event.prices_recorded
        files = list(prices.files) * (len(prices.instruments) if len(prices.files) == 1 else 1)
        columns = {
            "close": prices.closes,
            "volume": prices.volumes,
            "turnover": prices.turnovers,
            "file": files,
        }
        rows = [
            {"instrument": name, **{key: str(column[at]) for key, column in columns.items() if any(column)}}
            for at, name in enumerate(prices.instruments)
        ]
        return {"withdrawn": prices.withdrawn, "prices": rows}
    payload = getattr(event, event.WhichOneof("payload") or "actor")
    return MessageToDict(payload, always_print_fields_with_no_presence=True, preserving_proto_field_name=True)


@pages.get("/events/<id:number>")
def event(number: int) -> str:
    entry = client().event(number, known_at=position())
    return render_template(
        "audit/event.html", entry=entry, event=entry.event, content=_content(entry.event), most=ROWS_SHOWN
    )


@pages.get("/events/<id:number>.json")
def event_file(number: int) -> Response:
    found = client().event(number, known_at=position()).event
    return download(f"event-{number}", "json", MessageToJson(found, preserving_proto_field_name=True) + "\n")


@pages.get("/judgements")
def judgements() -> str:
    first, last = period()
    entries = client().judgements(index=given("index"), first=first, last=last, known_at=position())
    return render_template("audit/entries.html", page=page_of(entries[::-1]), judgements=True)


@pages.get("/disregarded")
def disregarded() -> str:
    first, last = period()
    entries = client().disregarded(
        instrument=given("instrument"), first=first, last=last, known_at=position()
    )
    return render_template("audit/entries.html", page=page_of(entries[::-1]), judgements=False)
