"""Facts in words, for messages and reports."""

from collections.abc import Iterator
from dataclasses import MISSING, fields
from datetime import date
from decimal import Decimal
from typing import Any

from indexledger.domain.arithmetic import plain
from indexledger.domain.facts.calendar import CalendarDay, CalendarYear
from indexledger.domain.facts.definition import Amendment, Definition, RuleVersion, Variant
from indexledger.domain.facts.kinds import (
    Action,
    Allocation,
    Composition,
    Edition,
    Ending,
    Fact,
    Instrument,
    Judgement,
    JudgementType,
    LastDay,
    LastTrade,
    Members,
    OutsideLevel,
    Price,
    Rate,
    Reference,
    ReviewResult,
    Shareholdings,
    Shares,
    Stake,
    Tax,
    Trade,
)

SHOWN = 8
_JUDGED = {
    JudgementType.EXCLUDE: "exclude",
    JudgementType.CONTINUE_ELIGIBILITY: "continue the eligibility of",
    JudgementType.DISREGARD_SPIKE: "disregard a spike in",
    JudgementType.WAIVE_UPDATE: "waive the update of",
    JudgementType.SELECT: "select",
    JudgementType.DESELECT: "deselect",
    JudgementType.KEEP_SUSPENDED: "keep the suspended",
    JudgementType.ACCEPT_TAKEOVER: "accept the takeover of",
    JudgementType.ADJUST: "adjust",
}


def _subject(fact: Fact) -> tuple[str, tuple[str, ...]]:
    """What the fact is, and the fields that this already gives."""
    match fact:
        case Price():
            return f"{fact.instrument} on {fact.date}", ("date", "instrument")
        case Action():
            return f"the {fact}", ("ex_date", "instrument", "type", "action_id")
        case Trade():
            return f"the trade {fact.trade_id} in {fact.instrument}".replace("  ", " "), (
                "instrument",
                "trade_id",
            )
        case LastTrade():
            return f"the last trade in {fact.instrument} on {fact.date}", ("date", "calendar", "instrument")
        case Ending():
            return f"the ending of {fact.series}", ("series", "index")
        case Rate() | OutsideLevel():
            return f"{fact.series} on {fact.date}", ("date", "series")
        case Tax():
            return f"the withholding tax of {fact.country} from {fact.start}", ("start", "country")
        case Instrument():
            return f"the instrument {fact.instrument}", ("instrument",)
        case Reference():
            return f"{fact.attribute} of {fact.instrument} from {fact.date}", (
                "date",
                "instrument",
                "attribute",
            )
        case Shares() | Shareholdings():
            return f"the {fact.kind} of {fact.instrument} from {fact.date}", ("date", "instrument")
        case Members() | Composition():
            return f"the {fact.kind} of {fact.index} after {fact.after_close}", ("after_close", "index")
        case ReviewResult():
            return f"the review of {fact.index} effective {fact.effective}", ("effective", "index")
        case Judgement():
            return f"the judgement {fact.type} on {fact.instrument}, {fact.date}", (
                "date",
                "type",
                "instrument",
            )
        case Definition():
            return f"the definition of {fact.code}", ("code",)
        case Edition():
            return f"edition {fact.number} of the rules", ("number",)
        case CalendarDay():
            return f"the session of {fact.market} on {fact.date}", ("date", "market")
        case CalendarYear():
            return f"the trading days of {fact.calendar} in {fact.year}", ("calendar", "year")
        case _:
            return f"the {fact.kind} from {fact.day}", ("start",)


def _given(record: Any, skip: tuple[str, ...] = ()) -> dict[str, Any]:
    pairs = ((field, getattr(record, field.name)) for field in fields(record) if field.name not in skip)
    return {field.name: value for field, value in pairs if field.default is MISSING or value != field.default}


def _text(value: Any) -> str:
    match value:
        case None | "":
            return "none"
        case bool():
            return str(value).lower()
        case Decimal():
            return plain(value)
        case date():
            return value.isoformat()
        case Allocation() | Stake() | Variant():
            (_, name), *rest = _given(value).items()
            return f"{name} ({_pairs(dict(rest))})"
        case Amendment():
            return f"{value.series} from {value.start} ({_pairs(_given(value, ('start', 'series')))})"
        case LastDay():
            return f"{value.day} in {value.index}"
        case RuleVersion():
            return f"the rules from {value.start or 'the start'}"
        case tuple():
            more = f" and {len(value) - SHOWN} more" if len(value) > SHOWN else ""
            return ", ".join(map(_text, value[:SHOWN])) + more or "none"
        case _:
            return str(value)


def _pairs(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} {_text(value)}" for name, value in values.items())


def describe(fact: Fact) -> str:
    if isinstance(fact, Price):
        return f"{fact.instrument} closing at {plain(fact.close)} on {fact.date}"
    if isinstance(fact, CalendarDay) and not fact.open:
        return f"the holiday of {fact.market} on {fact.date}"
    subject, given = _subject(fact)
    values = {} if isinstance(fact, Definition | CalendarYear) else _given(fact, given)
    return f"{subject} ({_pairs(values)})" if values else subject


def _settings(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _rule_changes(old: RuleVersion, new: RuleVersion) -> str:
    was, now = (dict(_settings(version.rules.model_dump(mode="json"))) for version in (old, new))
    keys = [key for key in was | now if was.get(key) != now.get(key)]
    changes = tuple(f"{key} {_text(was.get(key))} becomes {_text(now.get(key))}" for key in keys)
    return f"in {_text(new)}, {_text(changes)}"


def describe_change(old: Fact | None, new: Fact | None) -> str:
    if old and isinstance(new, Edition):
        return f"applies {describe(new)} to the days that an earlier edition calculated"
    if old is None or new is None:
        fact = old or new
        assert fact
        return f"{'withdraws' if old else 'adds'} {describe(fact)}"
    changes: list[str] = []
    record: Any = old
    for field in fields(record):
        was, now = getattr(old, field.name), getattr(new, field.name)
        if was != now:
            if isinstance(was, tuple):  # Only the rows that differ.
                was, now = (
                    tuple(row for row in was if row not in now),
                    tuple(row for row in now if row not in was),
                )
                if field.name == "versions" and [v.start for v in was] == [v.start for v in now]:
                    changes += map(_rule_changes, was, now)
                    continue
                if not (was and now):
                    changes.append(f"{field.name} {'gain' if now else 'lose'} {_text(now or was)}")
                    continue
            changes.append(f"{field.name} {_text(was)} becomes {_text(now)}")
    return f"{_subject(old)[0]}: {'; '.join(changes)}" if changes else f"confirms {describe(old)}"


def describe_import(old: Fact | None, new: Fact | None) -> str:
    """As `describe_change`, whose wording evidence packs hold, but with a judgement's type in words."""
    text, fact = describe_change(old, new), new or old
    if isinstance(fact, Judgement):
        return text.replace(f"judgement {fact.type} on", f"judgement to {_JUDGED[fact.type]}", 1)
    return text
