"""When reviews fall. Each runs under the rule version in force on the first day of its composition."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from indexledger.domain.facts.calendar import ONE_DAY, Calendar, add_months, friday
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.review_events import ReviewDates
from indexledger.domain.market.market import Market
from indexledger.domain.rulebook.review_rules import CalendarRule, NamedDay

FRIDAYS = {
    "first_friday": 1,
    "second_friday": 2,
    "third_friday": 3,
    "fourth_friday": 4,
    "last_but_one_friday": -2,
    "last_friday": -1,
}
FEWEST_DAYS_A_MONTH = 15
HORIZON = 12 * 50  # Months.


def _named(calendar: Calendar, name: NamedDay, month: date) -> date:
    if name == "last_day":
        return calendar.on_or_before(add_months(month, 1) - ONE_DAY)
    return calendar.on_or_before(friday(month.year, month.month, FRIDAYS[name]))


def _dates(rule: CalendarRule, calendar: Calendar, month: date) -> ReviewDates:
    effective = _named(calendar, rule.effective, month)
    if isinstance(rule.cut_off, int):
        cut_off = calendar.shift(effective, -rule.cut_off)
    else:
        cut_off = _named(calendar, rule.cut_off, add_months(month, -1))
    announcement, shares, weights = (
        max(cut_off, calendar.shift(effective, -(rule.weights if days is None else days)))
        for days in (rule.announcement, rule.shares, rule.weights)
    )
    full = rule.full_months is None or month.month in rule.full_months
    return ReviewDates(effective, cut_off, announcement, shares, weights, full)


def review_of(definition: Definition, market: Market, month: date) -> ReviewDates | None:
    """The review that belongs to the month starting on that day."""
    calendar = market.calendar(definition.calendar)
    for version in reversed(definition.versions):
        rules = version.rules
        if rules.review and month.month in rules.review.calendar.months:
            dates = _dates(rules.review.calendar, calendar, month)
            if len(definition.versions) == 1 or definition.rules_on(calendar.after(dates.effective)) == rules:
                return dates
        if version.start and version.start < month:
            break  # No earlier version is in force any more.
    return None


def reviews_from(definition: Definition, market: Market, day: date, months: int) -> Iterator[ReviewDates]:
    for ahead in range(months):
        if dates := review_of(definition, market, add_months(day.replace(day=1), ahead)):
            yield dates


def coming_reviews(definition: Definition, market: Market, after: date, count: int) -> list[ReviewDates]:
    """The next reviews whose effective date is later than `after`, and than the base date."""
    after = max(after, definition.base_date)
    later = (dates for dates in reviews_from(definition, market, after, HORIZON) if dates.effective > after)
    return list(islice(later, count))


def open_review(code: str, market: Market, day: date) -> ReviewDates | None:
    """The first review that is past its cut-off and not past its weights. Cheap enough for every close."""

    def nearby() -> list[ReviewDates]:
        definition = market.definition(code)
        cut_offs = [v.rules.review.calendar.cut_off for v in definition.versions if v.rules.review]
        months_ahead = (
            max((days for days in cut_offs if isinstance(days, int)), default=0) // FEWEST_DAYS_A_MONTH
        )
        found = reviews_from(definition, market, day, 2 + months_ahead)
        return [dates for dates in found if dates.effective > definition.base_date]

    for dates in market.remembered((code, day.year, day.month), nearby):
        if dates.cut_off <= day <= dates.weights:
            return dates
    return None


def previous_full(definition: Definition, market: Market, effective: date) -> date:
    """The effective date of the last full review before this one."""
    year_before = add_months(effective, -12)
    found = reviews_from(definition, market, year_before, 13)
    return max((d.effective for d in found if d.full and d.effective < effective), default=year_before)
