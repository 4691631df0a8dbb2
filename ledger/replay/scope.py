"""Finds the indices that changed facts could affect, and the day from which each must be replayed."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta

from indexledger.domain.editions import Fix
from indexledger.domain.facts.calendar import CalendarDay, CalendarYear
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import (
    UNDATED,
    Composition,
    Edition,
    Ending,
    Fact,
    Instrument,
    Judgement,
    Members,
    OutsideLevel,
    Price,
    Reference,
    ReviewResult,
    Trade,
)
from indexledger.domain.facts.policy import Policy
from indexledger.domain.market.market import Market
from indexledger.ledger.editions import predates
from indexledger.ledger.view import LedgerView
from indexledger.projections.compositions import ever_held

LONGEST_NOTICE = timedelta(days=100)  # From a cut-off to its effective date.
SLACK = timedelta(days=10)  # A date on a closed day, or a reference price, can act a little earlier.


def replay_starts(view: LedgerView, market: Market, facts: Iterable[Fact]) -> dict[str, date]:
    """By index. A day that is too early only costs time. `market` already holds the changed facts."""
    by_instrument: dict[str, date] = {}
    by_index: dict[str, date] = {}
    by_series: dict[str, date] = {}
    everyone = date.max
    for fact in facts:
        day, key = fact.identity
        if isinstance(fact, Price):
            if day < by_instrument.get(key, date.max):
                by_instrument[key] = day
        elif not _can_matter(market, fact):
            continue
        elif isinstance(fact, Edition):
            by_index.update(dict.fromkeys(outdated_indices(view, fact.number), date.min))
        elif isinstance(fact, Definition | Composition | ReviewResult | Members):
            if isinstance(fact, ReviewResult):
                day = min(version.fact.as_of or day for version in market.versions(ReviewResult, day, key))
            elif isinstance(fact, Members) and not predates(view, market, Fix.REVIEWS_IN_REPLAYS):
                day -= LONGEST_NOTICE  # A review reads the members that its underlying will have.
            by_index[key] = min(by_index.get(key, day), day)
        elif isinstance(fact, Ending):
            day = min(version.fact.after_close for version in market.versions(Ending, day, key))
            by_index[fact.index] = min(by_index.get(fact.index, day), day)
        elif isinstance(fact, OutsideLevel):
            by_series[key] = min(by_series.get(key, day), day)
        elif isinstance(fact, CalendarDay):
            for index in market.all(Definition):
                if index.calendar == key:  # The day moves a review's dates, and a base date next to it.
                    first = day - (LONGEST_NOTICE if index.is_reviewed else SLACK)
                    by_index[index.code] = min(by_index.get(index.code, first), first)
        elif isinstance(fact, Judgement) and fact.index:
            by_index[fact.index] = min(by_index.get(fact.index, day), day)
        elif fact.instruments:
            day = day - SLACK if isinstance(fact, Reference) else day
            earlier = market.versions(type(fact), *fact.identity)  # An action may change its company.
            for name in {*fact.instruments, *(name for old in earlier for name in old.fact.instruments)}:
                by_instrument[name] = min(by_instrument.get(name, day), day)
        else:
            everyone = min(everyone, day)
    earliest = min(everyone, *by_instrument.values(), *by_index.values(), *by_series.values(), date.max)
    if earliest == date.max:
        return {}
    running = {d.code: d for d in market.all(Definition) if view.state(d.code).day}
    starts = {}
    for code, definition in running.items():
        last = view.state(code).day
        assert last
        days = [everyone, *(by_index.get(index, date.max) for index in (code, *definition.reads))]
        days.append(by_series.get(definition.underlying, date.max))
        if by_instrument and min(by_instrument.values()) <= last:
            # A review reads every company; otherwise only those that were ever held can matter.
            held = (
                by_instrument if definition.is_reviewed else ever_held(view.connection, view.position, code)
            )
            days += [by_instrument[name] for name in held if name in by_instrument]
        if min(days) <= last:
            starts[code] = min(days)
    _spread(starts, running)
    return {code: max(day, _first_base(market, code)) for code, day in starts.items()}


def outdated_indices(view: LedgerView, edition: int) -> list[str]:
    """Those with days that were first calculated under an earlier edition than this one."""
    if versions := view.market.versions(Edition, UNDATED, str(edition)):
        return [last.index for last in versions[0].fact.after]
    return [index.code for index in view.definitions() if view.state(index.code).day]


def linked_indices(market: Market, code: str) -> set[str]:
    """The index, and those that it looks at, directly or not."""
    linked, waiting = set(), [code]
    while waiting:
        if (other := waiting.pop()) not in linked:
            linked.add(other)
            waiting += [read for v in market.versions(Definition, UNDATED, other) for read in v.fact.reads]
    return linked


def _can_matter(market: Market, fact: Fact) -> bool:
    if isinstance(fact, Instrument):
        earlier = market.versions(Instrument, UNDATED, fact.key)[-2:-1]
        return any(replace(old.fact, name=fact.name, isin=fact.isin) != fact for old in earlier)
    if isinstance(fact, Reference):
        return fact.attribute not in ("name", "isin", "alias")
    if isinstance(fact, CalendarYear):
        return len(market.versions(CalendarYear, fact.day, fact.key)) > 1
    return not isinstance(fact, Policy | Trade)  # A trade reaches a close as a LastTrade.


def _spread(starts: dict[str, date], running: dict[str, Definition]) -> None:
    """Adds the indices that read an affected one, from its start."""
    for _ in running:
        before = dict(starts)
        for code, definition in running.items():
            days = [starts[other] for other in (code, *definition.reads) if other in starts]
            if days:
                starts[code] = min(days)
        if starts == before:
            return


def _first_base(market: Market, code: str) -> date:
    return min(version.fact.base_date for version in market.versions(Definition, UNDATED, code)) - SLACK
