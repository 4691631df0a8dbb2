"""When something was first recorded, for a view of the past that does not have it yet."""

from contextlib import suppress

from flask import g, request

from indexledger.client import LedgerError
from indexledger.console.web.current_request import client, given
from indexledger.v1.events_pb2 import Event


def _of_series(code: str) -> Event | None:
    for entry in client().events(kinds="definition", payloads=True):
        index = entry.event.fact_recorded.fact.definition
        if code in (index.code, *(variant.code for variant in index.variants)):
            return entry.event
    return None


def first_recorded() -> tuple[str, Event] | None:
    """The name of what this page is about and its first event, if that came after the moment shown."""
    arguments, found = request.view_args or {}, None
    with suppress(LedgerError):
        if name := arguments.get("code", ""):
            found = _of_series(name)
        elif request.endpoint == "companies.show":
            entries = client().events(kinds="instruments", instrument=(name := given("instrument")), limit=1)
            found = entries[0].event if entries else None
        elif request.endpoint == "alerts.show":
            name = f"Alert {arguments['number']}"
            found = client().event(client().alert(arguments["number"]).position).event
    return (name, found) if found and found.position > g.status.position else None
