"""Refuses definitions, compositions and judgements that do not fit the indices on record."""

from collections.abc import Sequence
from datetime import date
from graphlib import CycleError

from indexledger.domain.arithmetic import ONE
from indexledger.domain.errors import Invalid, Refusal, Stopped
from indexledger.domain.facts.calendar import (
    ONE_DAY,
    CalendarDay,
    CalendarYear,
    NoTradingDays,
    clock_of,
    how_to_extend,
)
from indexledger.domain.facts.definition import Definition, SeriesKind
from indexledger.domain.facts.kinds import (
    UNDATED,
    Composition,
    Ending,
    Instrument,
    Judgement,
    JudgementType,
    OutsideLevel,
    Reference,
    ReviewResult,
)
from indexledger.domain.facts.policy import Policy
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.index.review_events import ReviewEffected
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market
from indexledger.domain.review.judgement_checks import check_judgement
from indexledger.domain.review.judgements import REVISIONS
from indexledger.domain.series.volatility import FIRST_DAY
from indexledger.domain.steps.launch import base_composition, base_day
from indexledger.ledger.imports.changes import Change
from indexledger.ledger.view import LedgerView, in_running_order


def check_admissible(view: LedgerView, market: Market, changes: Sequence[Change], today: date) -> None:
    problems: dict[str, str] = {}  # Each is told once, at its first row.
    for change in changes:
        try:
            match change.new:
                case Definition():
                    _definition(view, market, change.new, is_new=change.old is None)
                case Composition():
                    _composition(market, change.new)
                case ReviewResult():
                    _review_result(view, market, change.new)
                case Judgement():
                    _judgement(view, market, change.new)
                case Reference():
                    _reference(market, change.new)
                case Ending():
                    _ending(market, change.new)
                case OutsideLevel():
                    _outside_level(market, change.new)
                case CalendarDay():
                    _session(market, change.new)
                case Policy() if change.new.start < today:
                    raise Invalid(f"a policy cannot start in the past. Give {today} or a later date.")
        except Refusal as problem:
            problems.setdefault(str(problem), f"{change.place}: {problem}")
    if problems:
        raise Invalid.of(problems.values())


def _by_code_named(market: Market) -> dict[str, list[Definition]]:
    """So that each of thousands of new indices is compared only with the few that it could clash with."""
    found: dict[str, list[Definition]] = {}
    for index in market.all(Definition):
        for code in {*index.series, *index.needs, index.underlying_index}:
            found.setdefault(code, []).append(index)
    return found


def _definition(view: LedgerView, market: Market, index: Definition, is_new: bool) -> None:
    naming = market.remembered("indices by the codes that they name", lambda: _by_code_named(market))
    related = {other.code: other for code in index.series for other in naming.get(code, ())}
    others = [related[code] for code in sorted(related) if code != index.code]
    for other in others:
        if taken := sorted(set(index.series) & set(other.series)):
            raise Invalid(f"the code {taken[0]} is taken by a series of {other.code}.")
        last = view.state(other.code).day if is_new and index.code in other.needs else None
        if last and last >= index.base_date:
            raise Invalid(
                f"{other.code} is published through {last} without this {index.code}, and would come to "
                "depend on it. Give a later base_date, or another code."
            )
    try:
        market.remembered("running order", lambda: in_running_order(market.all(Definition)))
    except CycleError as cycle:
        raise Invalid(f"these indices would each wait for the next: {', '.join(cycle.args[1])}.") from None
    first = {index.code: base_day(index, market)}
    _underlyings(market, index, others)
    if (
        not (index.underlying or base_composition(index, market))
        and not index.rules_on(first[index.code]).review
    ):
        raise Invalid(
            f"{index.code} has no composition after the close of its base date, {first[index.code]}."
        )
    calendar = market.calendar(index.calendar)
    for variant in index.variants:
        earliest = first[variant.underlying]
        if variant.kind is SeriesKind.VOLATILITY_TARGET:
            earliest = calendar.shift(earliest, FIRST_DAY)
        first[variant.code] = calendar.on_or_before(variant.base_date) if variant.base_date else earliest
        if first[variant.code] < earliest:
            raise Invalid(
                f"{variant.code} cannot start on {variant.base_date}: its first possible day is {earliest}."
            )


def _composition(market: Market, composition: Composition) -> None:
    index = market.definition(composition.index)
    if index.underlying:
        raise Invalid(f"{index.code} follows {index.underlying}, and has no composition.")
    if composition.after_close < base_day(index, market):
        raise Invalid(
            f"{composition.after_close} is before the base date of {index.code}, {index.base_date}."
        )


def _review_result(view: LedgerView, market: Market, result: ReviewResult) -> None:
    index = market.definition(result.index)
    pending = view.state(index.code).review.pending
    if pending and pending.effective == result.effective:
        return
    after = market.calendar(index.calendar).after(result.effective)
    steps = view.steps(index.code, Step(result.effective, Phase.OPEN), Step(after, Phase.OPEN))
    effected = (o.effective for outcomes in steps.values() for o in outcomes if isinstance(o, ReviewEffected))
    if result.effective not in effected:
        raise Invalid(f"{index.code} has no review effective {result.effective}.")


def _judgement(view: LedgerView, market: Market, judgement: Judgement) -> None:
    if not judgement.index and judgement.type in (*REVISIONS, JudgementType.ADJUST):
        raise Invalid(f"a judgement of type {judgement.type} names its index.")
    for index in [market.definition(judgement.index)] if judgement.index else market.all(Definition):
        check_judgement(judgement, view.state(index.code), market)


def _session(market: Market, row: CalendarDay) -> None:
    try:
        year = market.calendar(row.market).year(row.date.year)
    except NoTradingDays:
        raise Invalid(
            f"{row.market} would have no session in {row.date.year}. Where the library lacks a year, "
            f"list every session. {how_to_extend(row.market, row.date.year)}"
        ) from None
    base = (
        market.get(CalendarYear, *year.identity) or market.store.unrecorded_calendars[row.market, year.year]
    )
    if row.timezone and row.timezone != (zone := base.timezone if base.days else year.timezone):
        raise Invalid(f"the time zone of {row.market} is {zone}, not {row.timezone}. Give its times in that.")
    hours = year.hours(row.date)
    if row.open and hours.opens >= hours.closes:
        raise Invalid(
            f"it would open at {clock_of(hours.opens)} and close at {clock_of(hours.closes)}. Give both."
        )


def _underlyings(market: Market, index: Definition, others: Sequence[Definition]) -> None:
    for other in others:
        if other.underlying_index == index.code and other.underlying not in index.series:
            raise Invalid(f"{other.code} follows {other.underlying}, so that series must stay.")
    if not index.underlying_index:
        return
    owner = market.definition(index.underlying_index)
    variant = owner.variant(index.underlying)
    if variant and variant.kind is SeriesKind.DIVIDEND_POINTS:
        raise Invalid(f"{variant.code} starts again from zero each year, so nothing can follow it.")
    start = market.calendar(owner.calendar).on_or_before((variant and variant.base_date) or owner.base_date)
    if base_day(index, market) < start:
        raise Invalid(f"{index.code} cannot start before {index.underlying} does, on {start}.")


def _ending(market: Market, ending: Ending) -> None:
    """A series cannot end while another index still follows it."""
    for other in market.all(Definition):
        follows = other.underlying_index and other.underlying in (ending.series, *ending.resting)
        if follows and market.last_days(other.code).get(other.code, date.max) > ending.after_close:
            raise Invalid(
                f"{other.code} follows {other.underlying}. End it first: "
                f'indexledger index end {other.code} --after {ending.after_close} --reason "..."'
            )


def _outside_level(market: Market, level: OutsideLevel) -> None:
    def unused() -> set[str]:
        indices = market.all(Definition)
        imported = {index.underlying for index in indices if not index.underlying_index}
        return {code for index in indices for code in index.series} - imported

    if level.series in market.remembered(OutsideLevel, unused):
        raise Invalid(
            f"{level.series} is calculated here, so nothing would use these levels. Give them another name, "
            "or compare them with: indexledger reconcile"
        )


def _reference(market: Market, change: Reference) -> None:
    name, day_before = change.instrument, change.date - ONE_DAY
    if change.attribute == "currency":
        try:
            closing_fx(market, day_before).convert(ONE, market.currency_on(name, day_before), change.value)
        except Stopped as problem:
            raise Invalid(
                f"the last price of {name} cannot be converted to {change.value}: {problem}"
            ) from None
    if change.attribute == "isin" and change.value != name:
        same_isin = market.get(Instrument, UNDATED, change.value)
        is_claimed = any(
            c.attribute == "alias" and c.value == change.value for c in market.identity_changes()[name]
        )
        if (
            same_isin
            and not is_claimed
            and same_isin.market == market.instrument_on(name, change.date).market
        ):
            raise Invalid(
                f"{change.value} is an instrument of its own, which would get the prices of {name}. "
                f"Add a row that makes it an alias too: {change.date},{name},alias,{change.value}"
            )
    if change.attribute == "alias":
        for other in market.on(Reference, change.date):
            if (other.attribute, other.value) == ("alias", change.value) and other.instrument != name:
                raise Invalid(
                    f"{change.value} would mean both {other.instrument} and {name} from {change.date}."
                )
