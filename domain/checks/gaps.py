"""Checks on what has not come: `stale`, `coverage`, `members` and `early`."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal

from indexledger.domain.arithmetic import ZERO
from indexledger.domain.checks.findings import Check, Finding, cause_of, shown
from indexledger.domain.errors import Refusal
from indexledger.domain.facts.calendar import Calendar
from indexledger.domain.facts.kinds import Members
from indexledger.domain.market.market import Market
from indexledger.domain.rulebook.check_rules import CheckRules

NAMED = 5


def _is_old(calendar: Calendar, since: date, day: date, rules: CheckRules) -> bool:
    days = (day - since).days
    if days <= rules.stale_days or days > 2 * rules.stale_days + 30:  # No need of a calendar's earlier years.
        return days > rules.stale_days
    try:
        return len(calendar.between(since, day)) > rules.stale_days
    except Refusal:
        return True


def _own_calendar(market: Market, instrument: str, day: date, index: Calendar) -> Calendar:
    """Its market's, or the index's if that market has none."""
    calendar = market.calendar(market.instrument_on(instrument, day).market)
    try:
        calendar.year(day.year)
    except Refusal:
        return index
    return calendar


def _stale(name: str, what: str, kind: str, since: date, day: date, why: str) -> Finding:
    text = f"{name} still stands at its {what} of {since} on {day}. {why}"
    kinds = (kind, "actions") if kind == "prices" else (kind,)
    cause = cause_of(Check.STALE, kind, name, since)
    return Finding(Check.STALE, cause, day, name, text, kinds, {"since": str(since)}, lasts=True)


def check_stale_price(
    market: Market, instrument: str, since: date, day: date, calendar: Calendar, rules: CheckRules
) -> Finding | None:
    """For a company that is not suspended."""
    if not rules.is_on(Check.STALE) or not _is_old(calendar, since, day, rules):
        return None
    if not _is_old(_own_calendar(market, instrument, day, calendar), since, day, rules):
        return None
    why = "A suspension or delisting that is not on record, or a gap in the feed, would explain it."
    return _stale(instrument, "price", "prices", since, day, why)


def check_stale_rate(
    series: str, since: date, day: date, calendar: Calendar, rules: CheckRules
) -> Finding | None:
    if not rules.is_on(Check.STALE) or not _is_old(calendar, since, day, rules):
        return None
    return _stale(series, "rate", "rates", since, day, "A gap in the feed would explain it.")


def check_coverage(
    market: Market,
    unpriced: Mapping[str, tuple[date, Decimal]],
    day: date,
    calendar: Calendar,
    rules: CheckRules,
) -> Finding | None:
    """`unpriced` has the date of the last price and the weight of each constituent that should have one."""
    if (
        not rules.is_on(Check.COVERAGE)
        or sum(weight for _, weight in unpriced.values()) <= rules.coverage_limit
    ):
        return None
    weights = {
        name: weight
        for name, (_, weight) in unpriced.items()
        if _own_calendar(market, name, day, calendar).is_open(day)
    }
    if (share := sum(weights.values(), ZERO)) <= rules.coverage_limit:
        return None
    names = sorted(weights, key=lambda name: (-weights[name], name))
    more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    text = (
        f"Constituents worth {share:.0%} have no price on {day}, though their market was open: "
        f"{', '.join(names[:NAMED])}{more}. A file that is late or cut short would explain it."
    )
    return Finding(
        Check.COVERAGE,
        cause_of(Check.COVERAGE, max(unpriced[name][0] for name in names)),
        day,
        names[0] if len(names) == 1 else "",
        text,
        ("prices",),
        {name: shown(weight) for name, weight in weights.items()},
        lasts=True,
    )


def members_missing(members: Members, effective: date) -> Finding:
    text = (
        f"No members of {members.index} are on record for after the review of {effective}, so those of "
        f"{members.after_close} stand in. A list that is late would explain it."
    )
    # A list that is never renewed, as in a back-calculation on stand-in members, is one cause.
    group = cause_of(Check.MEMBERS, members.index, members.after_close)
    figures = {"since": str(members.after_close)}
    cause = cause_of(group, effective)
    return Finding(
        Check.MEMBERS,
        cause,
        effective,
        members.index,
        text,
        (Members.kind,),
        figures,
        group=group,
        joins=group,
    )


def check_early(calendar: Calendar, day: date, now: datetime, rules: CheckRules) -> Finding | None:
    if not rules.is_on(Check.EARLY) or now >= (ends := calendar.session(day)[1]):
        return None
    text = (
        f"{day} is being closed at {now:%Y-%m-%d %H:%M} UTC, but trading on {calendar.name} goes on until "
        f"{ends:%Y-%m-%d %H:%M} UTC. Prices from during the day, or under a wrong date, would explain it."
    )
    group = cause_of(Check.EARLY, calendar.name, now.date())
    cause = cause_of(Check.EARLY, calendar.name, day)
    return Finding(Check.EARLY, cause, day, "", text, ("prices",), group=group, joins=group)
