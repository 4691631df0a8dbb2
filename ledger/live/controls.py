"""Operations' controls on publishing an index: delay the opening, suspend, mark indicative, resume."""

from datetime import datetime

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.validity import LONGEST_TEXT
from indexledger.domain.intraday.controls import Control, ControlKind, in_force
from indexledger.ledger.clock import system_clock
from indexledger.ledger.commit import Commit
from indexledger.ledger.live.open_days import OpenDays, control_of, read_controls
from indexledger.ledger.view import LedgerView
from indexledger.projections.streams import index_stream
from indexledger.v1 import live_pb2
from indexledger.v1.events_pb2 import Event


def control(commit: Commit, code: str, kind: str, reason: str, until: datetime | None = None) -> Control:
    """It holds from now, and replaces the index's earlier control."""
    if kind not in set(ControlKind):
        raise Invalid(f"{kind!r} is not a control. Use one of: {', '.join(ControlKind)}.")
    kind, open_days = ControlKind(kind), commit.view.kept(OpenDays)
    _check(commit, code, kind, reason, until)
    event = Event(day=commit.now.date().isoformat())
    given = event.publication_controlled
    given.kind, given.reason = live_pb2.ControlKind.Value(f"CONTROL_KIND_{kind.name}"), reason.strip()
    given.since.FromDatetime(commit.now)
    if until:
        given.until.FromDatetime(until)
    controls = open_days.controls().setdefault(code, [])
    commit.append(index_stream(code), event)
    controls.append(control_of(event))
    return controls[-1]


def _check(commit: Commit, code: str, kind: ControlKind, reason: str, until: datetime | None) -> None:
    view, open_days = commit.view, commit.view.kept(OpenDays)
    index = view.market.definition(code)
    if index.underlying:
        raise Invalid(
            f"{code} has only closes, which follow {index.underlying}. There is nothing to control."
        )
    if not reason.strip() or len(reason) > LONGEST_TEXT:
        raise Invalid(f"A control needs a reason, of at most {LONGEST_TEXT} characters.")
    if until and kind is ControlKind.RESUME:
        raise Invalid("Resuming takes effect at once. Leave out the end time.")
    if until and (until.tzinfo is None or until <= commit.now):
        raise Invalid(f"A control cannot end at {until.isoformat()}. Give a time to come, with its offset.")
    if kind is ControlKind.RESUME and not in_force(open_days.controls().get(code, ()), commit.now):
        raise Invalid(f"{code} is not delayed, suspended or indicative, so there is nothing to resume.")
    if kind is ControlKind.DELAY_OPENING and (day := view.state(code).opened):
        trading = commit.now < open_days.session(index.calendar, day).closes
        if trading and open_days.published(code, day).opened:
            raise Invalid(f"{code} has had its official opening. Suspend it, or mark it indicative.")


def current_control(view: LedgerView, code: str, now: datetime | None = None) -> Control | None:
    """Pass the ledger's clock as `now`: a control may have run out."""
    return in_force(read_controls(view, code).get(code, ()), now or system_clock())
