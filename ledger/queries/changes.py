"""What each event added or restated, with the value that it replaced."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from indexledger.domain.arithmetic import alike, plain
from indexledger.domain.facts.describe import describe_change
from indexledger.domain.facts.kinds import Fact, Price
from indexledger.ledger.events.payloads import decode_fact
from indexledger.ledger.queries.levels import rounded
from indexledger.ledger.queries.search import before_commit, commit_end
from indexledger.ledger.queries.summaries import counted, summary_of
from indexledger.ledger.view import LedgerView
from indexledger.projections.compositions import composition_on
from indexledger.projections.corrections import STATUS_AFTER
from indexledger.projections.divisors import divisor_history
from indexledger.projections.levels import CloseHistory, closes
from indexledger.projections.streams import index_of
from indexledger.v1.audit_pb2 import ChangeEntry
from indexledger.v1.events_pb2 import Event

_REVIEWS = (
    "review_decided",
    "selection_announced",
    "selection_revised",
    "weights_announced",
    "review_effected",
)
NAMES = (
    *("day_closed", "steps_replayed", "divisor_changed", "composition_changed"),
    *("fact_recorded", "prices_recorded", *_REVIEWS, *STATUS_AFTER),
)
Fields = dict[str, Any]


def replaced(view: LedgerView, fact: Fact, position: int) -> Fact | None:
    """What was on record for a fact just before a position."""
    earlier = [v for v in view.market.versions(type(fact), *fact.identity) if v.position < position]
    return earlier[-1].fact if earlier and not earlier[-1].withdrawn else None


class Changes:
    def __init__(self, view: LedgerView) -> None:
        self._view = view
        self._closes: dict[tuple[str, int], dict[date, CloseHistory]] = {}

    def of(self, event: Event) -> list[ChangeEntry]:
        shared: Fields = {
            "position": event.position,
            "recorded_at": event.recorded_at,
            "subject": index_of(event.stream),
            "date": event.day if event.day != str(date.min) else "",
            "change": "restated" if event.replayed else "added",
            "correction": event.correction,
            "account": event.actor.account,
        }
        return [ChangeEntry(**shared | own) for own in self._fields(event)]

    def _fields(self, event: Event) -> Iterator[Fields]:
        match name := event.WhichOneof("payload") or "":
            case "day_closed":
                yield from self._levels(event)
            case "steps_replayed":
                yield from self._levels_taken_out(event)
            case "divisor_changed":
                yield from self._divisor(event)
            case "composition_changed":
                yield from self._composition(event)
            case "fact_recorded":
                yield self._fact(decode_fact(event.fact_recorded.fact), event, event.fact_recorded.withdrawn)
            case "prices_recorded":
                yield from self._prices(event)
            case _ if name in STATUS_AFTER:
                status = name.removeprefix("correction_")
                yield {"kind": "correction", "change": status, "description": summary_of(event)}
            case _:
                yield {
                    "kind": "review",
                    "date": getattr(event, name).effective,
                    "description": summary_of(event),
                }

    def _before(self, event: Event) -> int:
        return before_commit(self._view.connection, event.position)

    def _history(self, series: str, day: date) -> CloseHistory:
        if (series, day.year) not in self._closes:
            view, year = self._view, (date(day.year, 1, 1), date(day.year, 12, 31))
            found = closes(view.connection, view.position, series, *year)
            self._closes[series, day.year] = {history.first.day: history for history in found}
        return self._closes[series, day.year][day]

    def _levels(self, event: Event) -> Iterator[Fields]:
        for level in event.day_closed.levels:
            if not level.exact:
                continue
            old = ""
            if event.replayed:
                versions = self._history(level.series, date.fromisoformat(event.day)).versions
                known = [version for version in versions if version.position <= event.position]
                if known[-1].position != event.position or (known[:-1] and known[-1].is_like(known[-2])):
                    continue  # The replay left this series as it was.
                old = rounded(known[-2].exact) if known[:-1] else ""
            new = rounded(Decimal(level.exact))
            yield {
                "kind": "level",
                "change": "restated" if old else "added",
                "subject": level.series,
                "old": old,
                "new": new,
                "description": f"{level.series} closed at {new}" + (f", not {old}" if old else ""),
            }

    def _levels_taken_out(self, event: Event) -> Iterator[Fields]:
        view, steps = self._view, event.steps_replayed.steps
        before, after = self._before(event), commit_end(view.connection, event.position)
        span = date.fromisoformat(steps[0].day), date.fromisoformat(steps[-1].day)
        earlier = LedgerView(view.connection, before)
        for series in earlier.market.definition(index_of(event.stream)).series:
            gone = {h.first.day for h in closes(view.connection, after, series, *span) if not h.stands}
            for history in closes(view.connection, before, series, *span) if gone else ():
                if history.stands and (day := history.first.day) in gone:
                    old, text = rounded(history.latest.exact), f"{series} no longer has a close on {day}"
                    yield {"kind": "level", "change": "withdrawn", "subject": series, "date": str(day)} | {
                        "old": old,
                        "description": text,
                    }

    def _divisor(self, event: Event) -> Iterator[Fields]:
        change, view = event.divisor_changed, self._view
        new, old = Decimal(change.divisor), Decimal(change.previous) if change.previous else None
        if event.replayed:
            day = date.fromisoformat(change.effective)
            then = divisor_history(view.connection, self._before(event), index_of(event.stream), last=day)
            same = [d for d in then if (d.effective, d.cause) == (day, change.action.type or change.cause)]
            same = [
                d for d in same if d.instrument == (change.action.instrument or change.judgement.instrument)
            ]
            if any(alike(d.divisor, new) for d in same):
                return
            old = (same or then)[-1].divisor if then else None
        values = {"old": "" if old is None else plain(old), "new": plain(new)}
        yield {"kind": "divisor", "date": change.effective, "description": change.detail, **values}

    def _composition(self, event: Event) -> Iterator[Fields]:
        change, view = event.composition_changed, self._view
        if event.replayed:
            day = date.fromisoformat(change.effective)
            then = composition_on(view.connection, self._before(event), index_of(event.stream), day)
            units = [
                [(h.instrument, *map(Decimal, (h.shares, h.free_float, h.capping))) for h in version.holdings]
                for version in ((change, then[1]) if then else ())
            ]
            if units and units[0] == units[1]:
                return  # Only the prices in it differ.
        yield {"kind": "composition", "date": change.effective, "description": summary_of(event)}

    def _fact(self, fact: Fact, event: Event, withdrawn: bool) -> Fields:
        old, new = (fact, None) if withdrawn else (replaced(self._view, fact, event.position), fact)
        return {
            "kind": "fact",
            "change": "withdrawn" if withdrawn else "superseded" if old else "added",
            "subject": fact.kind,
            "old": plain(old.close) if isinstance(old, Price) else "",
            "new": plain(new.close) if isinstance(new, Price) else "",
            "description": describe_change(old, new),
        }

    def _prices(self, event: Event) -> Iterator[Fields]:
        """New closes come as one entry for the day, unless a correction brought them."""
        block, day, added = event.prices_recorded, date.fromisoformat(event.day), 0
        for name in block.instruments:
            versions = self._view.market.versions(Price, day, name)
            if event.correction or block.withdrawn or versions[0].position < event.position:
                own = next(version for version in versions if version.position == event.position)
                yield self._fact(own.fact, event, block.withdrawn)
            else:
                added += 1
        if added:
            yield {"kind": "fact", "subject": Price.kind, "description": f"adds {counted(added, 'close')}"}
