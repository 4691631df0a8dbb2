"""Gives out an index's places by rank: with a buffer at a full review, and by promotion at an interim one."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from indexledger.domain.rulebook.review_rules import Selection


class Verdict(NamedTuple):
    rank: int | None
    selected: bool
    reason: str


Verdicts = dict[str, Verdict]


@dataclass
class Places:
    """A family's indices, settled from the highest down."""

    order: Sequence[str]  # The companies that passed the screens, best first.
    tiers: Mapping[str, Selection]
    incumbents: Mapping[str, Set[str]]
    shortfall: Callable[[str, Selection], str | None]  # Why a company misses an index's minimums.
    new_listings: Set[str] = frozenset()
    eligible: Mapping[str, str] = field(default_factory=dict)  # As in ReviewMemory.
    settled: dict[str, Set[str]] = field(default_factory=dict)
    # For an index that began after the last full review, and so has no `eligible` on record.
    work_out_eligible: Callable[[Sequence[str]], Mapping[str, str]] | None = None

    @cached_property
    def _family(self) -> frozenset[str]:
        return frozenset[str]().union(*self.incumbents.values())

    @cached_property
    def _place(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.order)}

    def highest_open_to(self, name: str) -> str | None:
        return next((code for code, tier in self.tiers.items() if not self.shortfall(name, tier)), None)

    def open_to(self, names: Sequence[str]) -> dict[str, str]:
        return {name: code for name in names if (code := self.highest_open_to(name))}

    def _above(self, code: str) -> list[str]:
        codes = list(self.tiers)
        return codes[: codes.index(code)]

    def _in_higher_indices(self, code: str) -> Verdicts:
        return {
            name: Verdict(None, False, f"in {higher}")
            for higher in self._above(code)
            for name in self.settled[higher]
        }

    def _barred(self, name: str, code: str, highest: str | None) -> str | None:
        """Too large for this index, though too little traded for those above it."""
        nth, above = self.tiers[code].barred_above, self._above(code)
        if not nth or not above or highest in above:
            return None
        places = sorted(self._place[member] for member in self.settled[above[-1]] if member in self._place)
        if places and self._place[name] < (bar := places[:nth])[-1]:
            return f"misses the minimums of {above[-1]}, and outranks its number {len(bar)}"
        return None

    def _obstacle(self, name: str, code: str) -> str | None:
        tier = self.tiers[code]
        if reason := self.shortfall(name, tier):
            return reason
        return self._barred(name, code, self.highest_open_to(name)) if tier.barred_above else None

    def full(self, code: str) -> Verdicts:
        tier, verdicts = self.tiers[code], self._in_higher_indices(code)
        for name in self.order:
            if name not in verdicts and (reason := self._obstacle(name, code)):
                verdicts[name] = Verdict(None, False, reason)
        ranked = [name for name in self.order if name not in verdicts]
        if tier.count is None:
            return verdicts | {
                name: Verdict(n, True, "passes every screen") for n, name in enumerate(ranked, 1)
            }
        outright, last = tier.count - tier.buffer_above, tier.count + tier.buffer_below
        zone = f"the buffer (ranks {outright + 1} to {last})"
        members = self.incumbents[code]
        chosen = sorted(ranked[outright:last], key=lambda name: name not in members)[: tier.buffer_above]
        for rank, name in enumerate(ranked, 1):
            if rank <= outright:
                verdicts[name] = Verdict(rank, True, f"ranked in the top {outright}")
            elif name in chosen:
                why = "a current member in" if name in members else "next by rank in"
                verdicts[name] = Verdict(rank, True, f"{why} {zone}")
            elif rank <= last:
                verdicts[name] = Verdict(rank, False, f"in {zone}, whose places went to others")
            else:
                verdicts[name] = Verdict(rank, False, f"ranked below {last}")
        return verdicts

    def interim(self, code: str) -> Verdicts:
        tier, verdicts = self.tiers[code], self._in_higher_indices(code)
        for name in self.order:
            if name in verdicts or name in self._family:
                continue
            if name not in self.new_listings:
                verdicts[name] = Verdict(None, False, "neither a constituent nor a new listing")
            elif reason := self._obstacle(name, code):
                verdicts[name] = Verdict(None, False, reason)
        for rank, name in enumerate([name for name in self.order if name not in verdicts], 1):
            verdicts[name] = Verdict(rank, *self._standing(name, rank, code))
        members = [name for name in self.order if verdicts[name].selected]
        excess = len(members) - (tier.count or len(members))
        for name in [name for name in reversed(members) if name not in self.new_listings][: max(0, excess)]:
            verdicts[name] = Verdict(verdicts[name].rank, False, f"dropped: the index is above {tier.count}")
        for name, source in self._reserves(code, verdicts)[:-excess] if excess < 0 else ():
            verdicts[name] = Verdict(verdicts[name].rank, True, f"fills a vacancy as the highest {source}")
        return verdicts

    def _standing(self, name: str, rank: int, code: str) -> tuple[bool, str]:
        tier = self.tiers[code]
        if name in self.new_listings:
            if tier.count is None:
                return True, "a new listing"
            entry = tier.count - tier.buffer_above
            return rank <= entry, f"a new listing ranked {'in the top' if rank <= entry else 'below'} {entry}"
        if name in self.incumbents[code]:
            return True, "a current member"
        home = next(other for other in self.tiers if name in self.incumbents[other])
        return (True, f"dropped from {home}") if home in self._above(code) else (False, f"a member of {home}")

    def _reserves(self, code: str, verdicts: Verdicts) -> list[tuple[str, str]]:
        """Who may fill a vacancy, best first."""
        codes = list(self.tiers)
        free = [name for name in self.order if not verdicts[name].selected]
        free = [name for name in free if not any(name in self.settled[up] for up in self._above(code))]
        if code != codes[-1]:
            below = codes[codes.index(code) + 1]
            return [(name, f"member of {below}") for name in free if name in self.incumbents[below]]
        # An index that started from a given composition has had no full review to remember.
        eligible = self.eligible or (self.work_out_eligible or self.open_to)(free)
        return [
            (name, "outsider that was eligible at the last full review")
            for name in free
            if name in eligible and not self._barred(name, code, eligible[name])
        ]
