"""Whether one fact can be right in itself, before anything on record is looked at."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal, InvalidOperation
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any
from zoneinfo import available_timezones

from indexledger.domain.arithmetic import CONTEXT, ONE, ZERO, exactly, plain
from indexledger.domain.errors import Invalid
from indexledger.domain.facts import kinds
from indexledger.domain.facts.calendar import CalendarDay
from indexledger.domain.facts.isin import COUNTRIES, NO_COUNTRY, is_valid_isin, looks_like_isin
from indexledger.domain.facts.kinds import Action, ActionType, Allocation, Fact, JudgementType
from indexledger.domain.facts.policy import Policy
from indexledger.domain.rulebook.attributes import ATTRIBUTES, Form

FIRST_DAY, LAST_DAY = date(1900, 1, 1), date(2199, 12, 31)
MAGNITUDE = 18  # Powers of ten, either way.
LONGEST_ID, LONGEST_TEXT = 100, 2000
EXCHANGE_RATES = ("ECB", "FIX", "FWD1M")
CLOCK = "([01][0-9]|2[0-3]):[0-5][0-9]|24:00"
WIDEST_ROUNDING = Decimal("0.01")

Check = str | None  # What is wrong, if anything.


def problems(fact: Fact) -> list[str]:
    """A definition is checked as its file is read, and a calendar's year comes from the library."""
    check = _CHECKS.get(type(fact))
    return list(filter(None, check(fact))) if check else []


def _number(name: str, value: Decimal | None, *, zero: bool = False, negative: bool = False) -> Check:
    if value is None:
        return None
    if not value.is_finite():
        return f"{name} is {value}, which is not a number."
    if not -MAGNITUDE <= value.adjusted() < MAGNITUDE:
        return f"{name} is {value:.3E}: a number lies between 1E-{MAGNITUDE} and 1E+{MAGNITUDE}."
    if len(str(value)) > CONTEXT.prec and len(value.as_tuple().digits) > CONTEXT.prec:
        return f"{name} has more than {CONTEXT.prec} digits. Round it."
    if value > ZERO or negative or (zero and not value):
        return None
    return f"{name} is {value}, and must be {'zero or more' if zero else 'above zero'}."


def _fraction(name: str, value: Decimal | None, *, zero: bool = False) -> Check:
    problem = _number(name, value, zero=zero)
    if not problem and value is not None and value > ONE:
        return f"{name} is {value}, and must be a fraction of at most 1. Write 15% as 0.15 or 15%."
    return problem


def _day(name: str, day: date | None, first: date = FIRST_DAY) -> Check:
    if day is None or first <= day <= LAST_DAY:
        return None
    return f"{name} is {day}, and must lie between {first.year} and {LAST_DAY.year}."


@lru_cache(maxsize=20_000)
def id_problem(name: str, text: str) -> Check:
    if not text:
        return f"{name} is empty."
    if len(text) > LONGEST_ID:
        return f"{name} is longer than {LONGEST_ID} characters."
    if not text.isprintable() or text != " ".join(text.split()):
        return f"{name} {text!r} holds a control character or stray spaces. Type it again."
    if name in ("instrument", "other") and looks_like_isin(text) and not is_valid_isin(text):
        return f"{name} {text} looks like an ISIN, but its check digit is wrong. Look for a typing error."
    return None


def _text(name: str, text: str) -> Check:
    if len(text) > LONGEST_TEXT:
        return f"{name} is longer than {LONGEST_TEXT} characters."
    if re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]", text):
        return f"{name} holds a control character. Type it again."
    return None


def _currency(name: str, code: str) -> Check:
    if re.fullmatch("[A-Z]{3}", code):
        return None
    if re.fullmatch("[A-Z]{2}[a-z]", code):
        return (
            f"{name} {code!r} ends in a small letter, which marks a minor unit. We have GBX, ZAC, ILA "
            f"and USX. For any other, use {code.upper()} with figures to match."
        )
    return f"{name} {code!r} is not a three-letter currency code such as EUR, or GBX for pence."


def _country(code: str) -> Check:
    if code in COUNTRIES or code == NO_COUNTRY:
        return None
    return f"country {code!r} is not a two-letter ISO code such as {'GB' if code == 'UK' else 'NL'}."


def _market(code: str) -> Check:
    if re.fullmatch("[A-Z0-9]{4}", code):
        return None
    return f"market {code!r} is not a four-character market identifier code such as XAMS."


def _repeats(name: str, ids: Sequence[str]) -> Iterator[Check]:
    return (f"{name} {text} is listed {count} times." for text, count in Counter(ids).items() if count > 1)


def _instrument(fact: kinds.Instrument) -> Iterator[Check]:
    yield from (id_problem("instrument", fact.instrument), _market(fact.market), _country(fact.country))
    yield from (_currency("currency", fact.currency), _text("name", fact.name), _text("icb", fact.icb))
    yield _day("listed_on", fact.listed_on, date(1600, 1, 1))
    if fact.isin and not is_valid_isin(fact.isin):
        yield f"isin {fact.isin!r} is not an ISIN: its form or check digit is wrong. Look for a typing error."
    elif fact.isin and fact.isin != fact.instrument and is_valid_isin(fact.instrument):
        yield f"instrument {fact.instrument} is itself an ISIN, and differs from isin {fact.isin}."


def _attribute_value(fact: kinds.Reference, form: Form) -> Check:
    wrong = f"{fact.attribute} is {fact.value!r}, and must be {form.value}."
    match form:
        case Form.FLAG:
            return None if fact.value in ("true", "false") else wrong
        case Form.MIC:
            return _market(fact.value)
        case Form.COUNTRY:
            return _country(fact.value)
        case Form.CURRENCY:
            return _currency(fact.attribute, fact.value)
        case Form.ISIN:
            return None if is_valid_isin(fact.value) else f"{wrong} Its form or check digit is wrong."
        case Form.ID:
            return id_problem(fact.attribute, fact.value)
        case Form.INSTRUMENT if fact.value == fact.instrument:
            return f"{fact.attribute} names the instrument itself."
        case Form.INSTRUMENT:
            return id_problem("instrument", fact.value) if fact.value else None
        case Form.NUMBER:
            try:
                return _number(fact.attribute, Decimal(fact.value))
            except InvalidOperation:
                return wrong
    return _text(fact.attribute, fact.value)


def _reference(fact: kinds.Reference) -> Iterator[Check]:
    yield from (_day("date", fact.date), id_problem("instrument", fact.instrument))
    if form := ATTRIBUTES.get(fact.attribute):
        yield _attribute_value(fact, form)
    else:
        yield f"there is no attribute {fact.attribute!r}. Use one of: {', '.join(ATTRIBUTES)}."


def _ordinary(value: Decimal | None) -> bool:
    return value is None or (len(text := str(value)) < MAGNITUDE and text.replace(".", "").isdigit())


def _price(fact: kinds.Price) -> tuple[Check, ...]:
    # Prices come by the million, so the usual one takes a short way.
    if _ordinary(fact.close) and fact.close and _ordinary(fact.volume) and _ordinary(fact.turnover):
        return _day("date", fact.date), id_problem("instrument", fact.instrument)
    return (
        _day("date", fact.date),
        id_problem("instrument", fact.instrument),
        _number("close", fact.close),
        _number("volume", fact.volume, zero=True),
        _number("turnover", fact.turnover, zero=True),
    )


def _last_trade(fact: kinds.LastTrade) -> tuple[Check, ...]:
    return _day("date", fact.date), id_problem("instrument", fact.instrument), _number("price", fact.price)


_CASH = ("amount",), ("offered_amount",)
_RATIO = ("new", "held")
# For each type, the fields that it needs and those that it may have as well.
_TERMS: dict[ActionType, tuple[tuple[str, ...], tuple[str, ...]]] = {
    ActionType.DIVIDEND: _CASH,
    ActionType.OPTIONAL_DIVIDEND: (("amount",), ("offered_amount", *_RATIO)),
    ActionType.SHARE_DIVIDEND: ((), ("amount", "offered_amount", *_RATIO)),
    ActionType.SPECIAL_DIVIDEND: _CASH,
    ActionType.OTHER_RIGHTS: _CASH,
    ActionType.SPLIT: (_RATIO, ()),
    ActionType.BONUS: (_RATIO, ()),
    ActionType.RIGHTS: ((*_RATIO, "price"), ()),
    ActionType.SPIN_OFF: ((*_RATIO, "other"), ("price",)),
    ActionType.TAKEOVER: ((), ("amount", *_RATIO, "price", "other", "remaining_free_float")),
    ActionType.REMOVAL: ((), ("price",)),
    ActionType.SUSPENSION: ((), ()),
    ActionType.RESUMPTION: ((), ()),
}
_ALL_TERMS = ("amount", *_RATIO, "price", "other", "offered_amount", "remaining_free_float")


def _terms(action: Action) -> Iterator[Check]:
    needed, allowed = _TERMS[action.type]
    given = [name for name in _ALL_TERMS if getattr(action, name) not in (None, "")]
    if missing := [name for name in needed if name not in given]:
        yield f"type {action.type} needs {' and '.join(missing)}."
    elif ("new" in given) != ("held" in given):
        yield "new and held go together: give both."
    if extra := [name for name in given if name not in needed + allowed]:
        yield f"type {action.type} takes no {' or '.join(extra)}. Leave it empty, or change the type."
    if action.type is ActionType.SHARE_DIVIDEND and not {"amount", "new"} & set(given):
        yield "type share_dividend needs amount, or new and held."
    if (action.offered_amount is None) == bool(action.offered_currency):
        yield "offered_amount and offered_currency go together: give both."
    if action.type is ActionType.TAKEOVER:
        if action.new and not action.other:
            yield "a takeover in shares needs other, the buyer."
        if action.other and not action.new and not action.amount:
            yield "a takeover by other needs its terms: new and held, or amount."
        if action.new and action.amount and not action.price:
            yield "a takeover in shares and cash needs price: the buyer's when the terms were published."


def _action(fact: Action) -> Iterator[Check]:
    yield from (_day("ex_date", fact.ex_date), id_problem("instrument", fact.instrument))
    yield from (id_problem(name, text) for name in ("action_id", "other") if (text := getattr(fact, name)))
    yield from (_currency(name, c) for name in ("currency", "offered_currency") if (c := getattr(fact, name)))
    if fact.other and fact.other == fact.instrument:
        yield "other is the instrument itself, and must be another company."
    numbers = [
        _number("amount", fact.amount, zero=fact.type is ActionType.TAKEOVER),
        _number("price", fact.price, zero=True),
        *(_fraction(name, getattr(fact, name), zero=True) for name in ("remaining_free_float", "tax_rate")),
        *(_number(name, getattr(fact, name)) for name in (*_RATIO, "offered_amount")),
    ]
    yield from numbers if any(numbers) else _terms(fact)


def _rate(fact: kinds.Rate) -> Iterator[Check]:
    source, colon, currency = fact.series.partition(":")
    yield from (_day("date", fact.date), _number("value", fact.value, negative=not colon))
    if not colon:
        if not re.fullmatch(r"[A-Z][A-Z0-9_.-]{1,39}", source):
            yield f"series {fact.series!r} is not a name such as EURIBOR3M or ECB:USD."
    elif source not in EXCHANGE_RATES or _currency("", currency) or currency == "EUR":
        yield f"series {fact.series!r} must be ECB:, FIX: or FWD1M: and a foreign currency, as in ECB:USD."


def _outside_level(fact: kinds.OutsideLevel) -> tuple[Check, ...]:
    return _day("date", fact.date), id_problem("series", fact.series), _number("level", fact.level)


def _ending(fact: kinds.Ending) -> Iterator[Check]:
    yield from (_day("after_close", fact.after_close), id_problem("series", fact.series))
    yield _text("reason", fact.reason) if fact.reason.strip() else "an ending needs a reason."


def _shares(fact: kinds.Shares) -> Iterator[Check]:
    yield from (_day("date", fact.date), id_problem("instrument", fact.instrument))
    yield from (_number("shares", fact.shares), _fraction("free_float", fact.free_float))


def stake_problems(stake: kinds.Stake) -> list[str]:
    checks = _text("holder", stake.holder), _text("concert", stake.concert)
    empty = None if stake.holder else "holder is empty."
    return [
        problem for problem in (empty, *checks, _fraction("fraction", stake.fraction, zero=True)) if problem
    ]


def _shareholdings(fact: kinds.Shareholdings) -> Iterator[Check]:
    yield from (_day("date", fact.date), id_problem("instrument", fact.instrument))
    yield from _repeats("holder", [stake.holder for stake in fact.stakes])
    if wrong := [problem for stake in fact.stakes for problem in stake_problems(stake)]:
        yield from wrong
    elif (total := _total([stake.fraction for stake in fact.stakes])) > ONE:
        yield f"the holdings in {fact.instrument} on {fact.date} add up to {plain(total)}: more than 1."


def _members(fact: kinds.Members) -> Iterator[Check]:
    yield from (_day("after_close", fact.after_close), id_problem("index", fact.index))
    yield from (id_problem("instrument", member) for member in fact.members)
    yield from _repeats("instrument", fact.members)
    yield None if fact.members else f"{fact.index} has no members."


def _tax(fact: kinds.Tax) -> Iterator[Check]:
    yield from (_day("from", fact.start), _day("until", fact.until), _country(fact.country))
    yield _fraction("rate", fact.rate, zero=True)
    if fact.until and fact.until < fact.start:
        yield f"until ({fact.until}) is before from ({fact.start})."


def _calendar_day(fact: CalendarDay) -> Iterator[Check]:
    yield from (_day("date", fact.date), id_problem("market", fact.market))
    names = "opens_at", "break_starts", "break_ends", "closes_at"
    times = {name: clock for name in names if (clock := getattr(fact, name))}
    if wrong := [name for name, clock in times.items() if not re.fullmatch(CLOCK, clock)]:
        yield from (
            f"{name} is {times[name][:40]!r}, and must be a local time such as 09:00." for name in wrong
        )
    elif bool(fact.break_starts) != bool(fact.break_ends):
        yield "break_starts and break_ends go together: give both."
    else:
        for early, late in pairwise(times):
            if times[early] > times[late] or (times[early] == times[late] and early != "break_starts"):
                yield f"{late} ({times[late]}) is not after {early} ({times[early]})."
    if fact.timezone and fact.timezone not in _time_zones():
        yield f"timezone {fact.timezone[:60]!r} is not a name such as Europe/Amsterdam."


_time_zones = cache(available_timezones)


def allocation_problems(row: Allocation) -> list[str]:
    checks = (
        id_problem("instrument", row.instrument),
        "it has neither shares nor a weight." if row.shares is None and row.weight is None else None,
        "it has both shares and a weight." if row.shares is not None and row.weight is not None else None,
        _number("shares", row.shares),
        _fraction("weight", row.weight),
        _fraction("free_float", row.free_float),
        _fraction("capping", row.capping),
    )
    return [problem for problem in checks if problem]


def _total(numbers: Sequence[Decimal]) -> Decimal:
    with exactly():
        return sum(numbers, ZERO)


def adds_up(weights: Sequence[Decimal], whole: Decimal = ONE) -> bool:
    """Whether rounding each weight to the finest precision among them explains the gap to `whole`."""
    with exactly():
        step = ONE.scaleb(min(int(weight.normalize().as_tuple().exponent) for weight in weights))
        allowed = min(max(len(weights) * step / 2, whole.scaleb(-7)), WIDEST_ROUNDING * whole)
        return abs(_total(weights) - whole) <= allowed


def _composition(fact: kinds.Composition | kinds.ReviewResult) -> Iterator[Check]:
    yield from (_day("the date", fact.day), id_problem("index", fact.index))
    yield from _repeats("instrument", fact.instruments)
    weights = [row.weight for row in fact.rows if row.weight is not None]
    if wrong := [f"{row.instrument}: {problem}" for row in fact.rows for problem in allocation_problems(row)]:
        yield from wrong
    elif not fact.rows:
        yield f"the composition of {fact.day} has no rows."
    elif 0 < len(weights) < len(fact.rows):
        yield f"the composition of {fact.day} mixes shares and weights. Use one of them for every row."
    elif weights and not adds_up(weights):
        yield f"the weights of {fact.day} add up to {plain(_total(weights))}, and must add up to 1 or 100%."


def _judgement(fact: kinds.Judgement) -> Iterator[Check]:
    yield from (_day("date", fact.date), _day("until", fact.until), id_problem("instrument", fact.instrument))
    yield _text("reason", fact.reason) if fact.reason.strip() else "a judgement needs a reason."
    yield id_problem("index", fact.index) if fact.index else None
    yield from (_number("shares", fact.shares, zero=True), _number("price", fact.price, zero=True))
    yield from (_fraction("free_float", fact.free_float), _fraction("capping", fact.capping))
    if fact.until and fact.until < fact.date:
        yield f"until ({fact.until}) is before date ({fact.date})."
    figures = [
        name for name in ("shares", "free_float", "capping", "price") if getattr(fact, name) is not None
    ]
    if fact.type is JudgementType.ADJUST:
        yield None if fact.index else "type adjust needs an index."
        yield None if figures else "type adjust needs shares, free_float, capping or price."
    elif figures:
        yield f"type {fact.type} takes no {' or '.join(figures)}: only adjust does."
    if fact.type is JudgementType.KEEP_SUSPENDED and not fact.until:
        yield "type keep_suspended needs until, the date on which to look again."


def _policy(fact: Policy) -> Iterator[Check]:
    yield _day("from", fact.start)
    numbers = [_number("min_impact_bp", row.min_impact_bp, zero=True) for row in fact.rows]
    yield from numbers
    if any((row.max_age or 0) > 100_000 for row in fact.rows):
        yield "max_age is above 100,000 trading days. Leave it empty for any age."
    if not any(numbers):
        try:
            fact.check()
        except Invalid as problem:
            yield str(problem)


_CHECKS: dict[type[Fact], Callable[[Any], Iterator[Check] | tuple[Check, ...]]] = {
    kinds.Instrument: _instrument,
    kinds.Reference: _reference,
    kinds.Price: _price,
    kinds.LastTrade: _last_trade,
    kinds.LateTrade: _last_trade,
    kinds.Action: _action,
    kinds.Rate: _rate,
    kinds.OutsideLevel: _outside_level,
    kinds.Ending: _ending,
    kinds.Shares: _shares,
    kinds.Shareholdings: _shareholdings,
    kinds.Members: _members,
    kinds.Tax: _tax,
    CalendarDay: _calendar_day,
    kinds.Composition: _composition,
    kinds.ReviewResult: _composition,
    kinds.Judgement: _judgement,
    Policy: _policy,
}
