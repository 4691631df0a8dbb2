"""An index's reviews, from their events."""

from collections.abc import Iterable, Sequence
from datetime import date

from indexledger.domain.arithmetic import plain
from indexledger.domain.facts.kinds import UNDATED, Instrument, ReviewResult
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.index.review_events import ReviewOutcome
from indexledger.domain.review.selection.decision import CORRECTION
from indexledger.domain.review.summary import ReviewSummary, corrected, preview, summarise
from indexledger.ledger.events.codec import encode
from indexledger.ledger.events.payloads import OUTCOMES, decode_outcome
from indexledger.ledger.replay.peers import peers_at
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import IS_STEP, catalog, standing_at
from indexledger.projections.streams import index_stream
from indexledger.v1.events_pb2 import Event
from indexledger.v1.indices_pb2 import Review

_NAMES = [name for name, kind in OUTCOMES.items() if issubclass(kind, ReviewOutcome)]
_BULKY = frozenset({"candidates", "holdings", "weights", "workings"})


def review_events(view: LedgerView, code: str) -> list[Event]:
    """Those that stand, in the order of their days."""
    events = view.reader.where(
        IS_STEP,
        catalog.c.stream == index_stream(code),
        catalog.c.name.in_(_NAMES),
        standing_at(view.position),
    )
    return sorted(events, key=lambda event: (event.day, event.phase))


def by_review(events: Iterable[Event]) -> dict[str, list[Event]]:
    """By effective date, oldest first."""
    found: dict[str, list[Event]] = {}
    for event in events:
        found.setdefault(getattr(event, event.WhichOneof("payload") or "").effective, []).append(event)
    return dict(sorted(found.items()))


def _outcome(event: Event, brief: bool) -> ReviewOutcome:
    if brief:
        payload = getattr(event, event.WhichOneof("payload") or "")
        for name in _BULKY.intersection(payload.DESCRIPTOR.fields_by_name):
            payload.ClearField(name)
    outcome = decode_outcome(event)
    assert isinstance(outcome, ReviewOutcome)
    return outcome


def recorded(view: LedgerView, code: str, events: Sequence[Event], *, brief: bool = False) -> Review:
    """A brief one has no candidates, holdings or weights, and strips them from the events."""
    is_restated = any(CORRECTION in event.selection_revised.workings.basis for event in events)
    summary = summarise(_outcome(event, brief) for event in events)
    result = view.market.version(ReviewResult, summary.dates.effective, code)
    # A correction that was restated is among the review's own events.
    if result and not (result.fact.as_of and is_restated):
        summary = corrected(summary, result.fact, result.correction, brief=brief)
    review = _described(view, code, summary)
    review.events.extend(event.position for event in events)
    return review


def previewed(view: LedgerView, code: str) -> Review:
    state = view.state(code)
    peers = peers_at(code, Step(state.closed or date.min, Phase.REVIEW), view.market, view.state_at)
    return _described(view, code, preview(state, view.market, peers))


def _described(view: LedgerView, code: str, summary: ReviewSummary) -> Review:
    review = encode(summary, Review(index=code))
    review.turnover = "" if summary.turnover is None else plain(summary.turnover)
    effective = date.fromisoformat(review.dates.effective) if review.dates.effective else date.max
    for name in {
        *(candidate.instrument for candidate in summary.candidates),
        *(h.instrument for h in summary.holdings),
    }:
        known = view.market.get(Instrument, UNDATED, name)
        if known and (called := known.on(effective, view.market.identity_changes().get(name, ())).name):
            review.names[name] = called
    return review
