"""How a replay changes reviews, and how what they announced would have differed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from indexledger.domain.arithmetic import alike
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.index.review_events import ReviewOutcome
from indexledger.ledger.replay.history import History, IndexReplay
from indexledger.ledger.replay.replay import Replay

NAMED = 6
Figures = Mapping[str, Holding]


class ReviewDifference(NamedTuple):
    code: str
    effective: date
    description: str
    changed: bool = False  # The replay makes this change. If not, the announcement stands.
    announced: bool = True  # It concerns what had been announced.


def _by_name(holdings: Iterable[Holding]) -> Figures:
    return {holding.instrument: holding for holding in holdings}


def _decisions(history: History) -> dict[date, dict[Step, Figures]]:
    """For each review, what each of its steps left selected, with the shares and factors."""
    found: dict[date, dict[Step, Figures]] = {}
    for step, outcomes in history.items():
        for outcome in outcomes if step.phase in (Phase.SELECT, Phase.REVIEW) else ():
            if isinstance(outcome, ReviewOutcome) and hasattr(outcome, "holdings"):
                found.setdefault(outcome.effective, {})[step] = _by_name(outcome.holdings)
    return found


def _differing(one: Figures, other: Figures) -> set[str]:
    both = one.keys() & other.keys()
    return (one.keys() ^ other.keys()) | {
        n for n in both if not all(map(alike, one[n].figures, other[n].figures))
    }


def _names(names: Sequence[str]) -> str:
    more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + more or "nobody"


def _changes(replayed: IndexReplay) -> Iterator[ReviewDifference]:
    old, new = _decisions(replayed.old), _decisions(replayed.new)
    pending, now = replayed.tip.review.pending, replayed.state.review.pending
    last = {day: (old[day][max(old[day])], new[day][max(new[day])]) for day in old.keys() & new.keys()}
    announced = {day for day, pair in last.items() if _differing(*pair)}
    if pending and now and pending.effective == now.effective:
        last[pending.effective] = _by_name(pending.holdings), _by_name(now.holdings)
        announced -= set() if pending.final else {pending.effective}
    for effective, (was, has) in sorted(last.items(), key=lambda item: item[0]):
        names = _differing(was, has)
        parts = {
            "now takes in {}": names - was.keys(),
            "no longer holds {}": names - has.keys(),
            "gives other shares or factors to {}": names & was.keys() & has.keys(),
        }
        if text := ", and ".join(words.format(_names(sorted(some))) for words, some in parts.items() if some):
            yield ReviewDifference(replayed.code, effective, f"it {text}", True, effective in announced)


def _would_have(
    kept: Mapping[Step, Figures], was: Mapping[Step, Figures], now: Mapping[Step, Figures]
) -> str:
    """`now` is what the rules give on the changed facts, and `was` what they gave without the change."""
    steps = [step for step in kept if step in was and step in now]
    moved = {step: _differing(was[step], now[step]) & _differing(kept[step], now[step]) for step in steps}
    for step, names in moved.items():
        entering, leaving = sorted(names - kept[step].keys()), sorted(names - now[step].keys())
        if entering or leaving:
            return f"it would have selected {_names(entering)}" + f" in place of {_names(leaving)}" * bool(
                leaving
            )
    if names := set[str]().union(*moved.values()):
        return f"it would have given other shares or factors to {_names(sorted(names))}"
    if any(step in was and step not in now for step in kept) and not now:
        return "it could not have been decided on the same dates"
    return ""


def review_differences(replay: Replay, without_the_change: Callable[[], Replay]) -> list[ReviewDifference]:
    """The second replay keeps an earlier correction's difference from being blamed on this one."""
    found, baseline = list[ReviewDifference](), None
    for code, replayed in replay.indices.items():
        found += _changes(replayed)
        kept, now = _decisions(replayed.new), _decisions(replayed.would_be)
        if replayed.would_be and kept != now:
            baseline = baseline or without_the_change()
            was = _decisions(baseline.indices[code].would_be)
            for effective in sorted(kept):
                if text := _would_have(kept[effective], was.get(effective, {}), now.get(effective, {})):
                    found.append(ReviewDifference(code, effective, text))
    return found
