"""What one subscriber asked for, and may see."""

from collections.abc import Iterable
from dataclasses import dataclass

from indexledger.api.calls import Call
from indexledger.api.subscriptions.updates import NAMES, fit_to_levels
from indexledger.domain.errors import Denied, Invalid, NotFound, OverLimit
from indexledger.ledger.view import LedgerView
from indexledger.v1 import subscriptions_pb2 as pb

MOST_CODES = 5000
MAKE_UP = frozenset({pb.UPDATE_KIND_COMPOSITIONS, pb.UPDATE_KIND_DIVISORS, pb.UPDATE_KIND_REVIEWS})
KIND_OF = {
    "levels": pb.UPDATE_KIND_LEVELS,
    "composition": pb.UPDATE_KIND_COMPOSITIONS,
    "divisor": pb.UPDATE_KIND_DIVISORS,
    "review": pb.UPDATE_KIND_REVIEWS,
    "notice": pb.UPDATE_KIND_CORRECTIONS,
    "alert": pb.UPDATE_KIND_ALERTS,
}


@dataclass(frozen=True)
class Selection:
    """Subscribers with equal selections share their messages."""

    kinds: frozenset[int]
    indices: frozenset[str] | None  # None for all.
    whole: frozenset[str] = frozenset()  # Those of them that come with all their series.
    series: frozenset[str] = frozenset()
    sees_compositions: bool = True

    @classmethod
    def of(cls, call: Call, view: LedgerView, request: pb.SubscribeRequest) -> "Selection":
        if not set(request.kinds) <= NAMES.keys():
            raise Invalid("A kind is one of levels, compositions, divisors, reviews, corrections and alerts.")
        if request.after_position < 0:
            raise Invalid(f"{request.after_position} is not a position: 0 is the start of the ledger.")
        if len(request.series) + len(request.indices) > MOST_CODES:
            raise OverLimit(f"A subscription names at most {MOST_CODES} codes. Name none to get them all.")
        # Alerts only on request: a program that was written before them would not know such an update.
        kinds = frozenset(request.kinds or NAMES.keys() - {pb.UPDATE_KIND_ALERTS})
        if not MAKE_UP.isdisjoint(request.kinds):
            call.require_compositions()
        kinds -= frozenset() if call.sees_compositions else MAKE_UP
        if not request.series and not request.indices:
            return cls(kinds, call.indices, call.indices or frozenset(), frozenset(), call.sees_compositions)
        owners = {code: index.code for index in view.definitions() for code in index.series}
        for code in (*request.series, *request.indices):
            if not call.may_see(owners.get(code, code)):
                raise Denied(f"{call.caller.account} may not read {code[:64]}.")
            if code not in owners:
                raise NotFound(f"There is no series {code[:64]}. To list them: indexledger index list")
        whole = frozenset(owners[code] for code in request.indices)
        indices = whole | {owners[code] for code in request.series}
        return cls(kinds, indices, whole, frozenset(request.series), call.sees_compositions)

    def has_index(self, index: str) -> bool:
        return self.indices is None or index in self.indices

    def _has_series(self, index: str, series: str) -> bool:
        return self.indices is None or index in self.whole or series in self.series

    def choose(self, updates: Iterable[pb.Update]) -> list[pb.Update]:
        return [chosen for update in updates if (chosen := self._cut(update)) is not None]

    def _cut(self, update: pb.Update) -> pb.Update | None:
        body = update.WhichOneof("body") or ""
        if KIND_OF[body] not in self.kinds:
            return None
        if body == "notice":
            return update if self.indices is None and self.sees_compositions else self._cut_notice(update)
        if body == "alert":
            return self._cut_alert(update)
        if not self.has_index(update.index):
            return None
        if body != "levels":
            return update
        levels = [level for level in update.levels.levels if self._has_series(update.index, level.series)]
        if len(levels) in (0, len(update.levels.levels)):
            return update if levels else None
        cut = pb.Update()
        cut.CopyFrom(update)
        del cut.levels.levels[:]
        cut.levels.levels.extend(levels)
        return cut

    def _cut_alert(self, update: pb.Update) -> pb.Update | None:
        cut = pb.Update()
        cut.CopyFrom(update)
        del cut.alert.spans[:]
        for span in update.alert.spans:
            in_series = not span.series or any(self._has_series(span.index, code) for code in span.series)
            if self.has_index(span.index) and in_series:
                cut.alert.spans.append(span)
        return cut if cut.alert.spans else None

    def _cut_notice(self, update: pb.Update) -> pb.Update | None:
        whole = update.notice
        cut = bare_notice(update)
        notice = cut.notice
        notice.series.extend(row for row in whole.series if self._has_series(row.index, row.series))
        series = {row.series for row in notice.series}
        notice.levels.extend(level for level in whole.levels if level.series in series)
        if self.sees_compositions:
            notice.divisors.extend(row for row in whole.divisors if self.has_index(row.index))
            notice.holdings.extend(row for row in whole.holdings if self.has_index(row.index))
        fit_to_levels(notice)
        return cut if series or notice.divisors or notice.holdings else None


def bare_notice(update: pb.Update) -> pb.Update:
    """A copy without the notice's lists."""
    whole = update.notice
    notice = pb.CorrectionNotice(
        outcome=whole.outcome,
        levels_replaced=whole.levels_replaced,
        intraday_replaced=whole.intraday_replaced,
        summary=whole.summary,
        reason=whole.reason,
    )
    return pb.Update(
        position=update.position,
        hash=update.hash,
        recorded_at=update.recorded_at,
        day=update.day,
        correction=update.correction,
        notice=notice,
    )
