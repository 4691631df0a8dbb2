"""Corporate action notices, with the indices that each reaches."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import date

from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.describe import describe
from indexledger.domain.facts.kinds import Action
from indexledger.ledger.events.codec import encode
from indexledger.ledger.view import LedgerView
from indexledger.projections.compositions import members_over_time
from indexledger.v1.indices_pb2 import ActionNotice


class _Membership:
    def __init__(self, view: LedgerView, code: str, first: date) -> None:
        state = view.state(code)
        self.code, self.reached = code, state.day or date.max
        self._days, self._members = [str(date.min)], [state.members]
        if first <= self.reached:
            self._members = [frozenset()]
            for effective, members in members_over_time(view.connection, view.position, code):
                self._days.append(effective)
                self._members.append(members)

    def holds(self, action: Action) -> bool:
        """On the eve of its ex-date, or on that day."""
        day = str(action.ex_date)
        around = self._members[bisect_left(self._days, day) - 1 : bisect_right(self._days, day)]
        return any(action.instrument in members for members in around)


def notices(
    view: LedgerView,
    codes: Sequence[str],
    first: date,
    last: date,
    *,
    held: bool,
    coming: bool,
    instrument: str = "",
) -> Iterator[tuple[Action, list[str], bool]]:
    """Each with the indices that hold the company, and whether it is still to come for any."""
    days = [day for code in codes if (day := view.state(code).day)]
    if coming and days:
        first = max(first, min(days) + ONE_DAY)
    actions = view.market.between(Action, first - ONE_DAY, last)
    indices = [_Membership(view, code, first) for code in codes] if actions else []
    for action in actions:
        if instrument and instrument not in action.instruments:
            continue
        holders = [index for index in indices if index.holds(action)]
        reached = min((index.reached for index in holders), default=max(days, default=date.min))
        if (holders or not held) and (action.ex_date > reached or not coming):
            yield action, [index.code for index in holders], action.ex_date > reached


def notice_of(view: LedgerView, action: Action, indices: list[str], coming: bool) -> ActionNotice:
    version = view.market.version(Action, *action.identity)
    assert version
    notice = ActionNotice(
        description=describe(action).removeprefix("the "),
        indices=indices,
        coming=coming,
        position=version.position,
        correction=version.correction,
    )
    encode(action, notice.action)
    return notice
