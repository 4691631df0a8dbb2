"""A series' return over a period, as the sum of each company's part."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from indexledger.domain.arithmetic import ZERO, exactly, plain
from indexledger.domain.errors import Invalid, Refusal
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.performance.attribution import Effect, Kind, Points, add, close_of, has_return
from indexledger.domain.performance.rounding import apportioned
from indexledger.ledger.queries.levels import rounded, unconfirmed_days
from indexledger.ledger.reports.days import MaySee, close_as_of, company_on
from indexledger.ledger.reports.moves import moves
from indexledger.ledger.view import LedgerView
from indexledger.projections.levels import Close, closes
from indexledger.v1 import reports_pb2 as pb


def attribution(
    view: LedgerView, index: Definition, series: str, first: date | None, last: date | None, may_see: MaySee
) -> pb.GetAttributionResponse:
    if not has_return(index, series):
        raise Invalid(
            f"{series} is a count of dividend points, so it has no return to attribute. "
            "The attribution of a gross return series gives each company's dividends."
        )
    period = _closes(view, index, series, first, last)
    start, end = period[0], period[-1]
    if start.exact <= 0:
        raise Refusal(f"{series} stands at {rounded(start.exact)} on {start.day}, so it has no return since.")
    with exactly():
        ends = [close_of(view.state_at(index.code, Step(c.day, Phase.CLOSE)), series) for c in (start, end)]
        points = Points()
        for _, of_day in moves(view, index, series, start.day, end.day, may_see):
            add(points, of_day)
        fractions = {part: points[part] / ends[0].level for part in sorted(points)}
        parts = apportioned(fractions, ends[1].level / ends[0].level - 1)
        response = pb.GetAttributionResponse(
            position=view.position,
            series=series,
            first_date=str(start.day),
            last_date=str(end.day),
            first_level=rounded(start.exact),
            last_level=rounded(end.exact),
            total=_contribution(parts, start.exact),
            contributions=_rows(view, parts, start.exact, end.day),
            warnings=_warnings(view, series, period, first),
        )
    if ends[0].scale != ends[1].scale:
        response.warnings.append(
            f"{series} was rebased between these closes. That is left out of the return."
        )
    return response


def _closes(
    view: LedgerView, index: Definition, series: str, first: date | None, last: date | None
) -> list[Close]:
    """A period that starts before the series does runs from its first close."""
    last = close_as_of(view, index, series, last)
    earliest = next(
        h.latest.day for h in closes(view.connection, view.position, series, last=last) if h.stands
    )
    first = close_as_of(view, index, series, first) if first and first > earliest else earliest
    return [h.latest for h in closes(view.connection, view.position, series, first, last) if h.stands]


def _rows(view: LedgerView, parts: Points, start: Decimal, day: date) -> list[pb.Contribution]:
    by_source, rows = defaultdict[tuple[Kind, str], Points](dict), []
    for part, fraction in parts.items():
        by_source[part[:2]][part] = fraction
    for (kind, name), own in by_source.items():
        company = company_on(view.market, name, day) if kind is Kind.COMPANY else None
        rows.append(row := _contribution(own, start))
        row.instrument, row.kind, row.name = name, kind, company.name if company else ""
    return sorted(rows, key=lambda row: Decimal(row.contribution), reverse=True)


def _contribution(parts: Points, start: Decimal) -> pb.Contribution:
    whole = sum(parts.values(), ZERO)
    price, currency, dividends, other = (
        plain(sum((fraction for part, fraction in parts.items() if part[2] is effect), ZERO))
        for effect in Effect
    )
    return pb.Contribution(
        contribution=plain(whole),
        price=price,
        currency=currency,
        dividends=dividends,
        other=other,
        points=plain(whole * start),
    )


def _warnings(view: LedgerView, series: str, period: Sequence[Close], asked: date | None) -> Iterator[str]:
    if asked and asked < period[0].day:
        yield f"{series} has no close before {period[0].day}, so the return is from that one."
    unconfirmed = unconfirmed_days(view, series)
    for close in dict.fromkeys((period[0], period[-1])):
        if close.indicative:
            yield f"The close of {close.day} is indicative."
    if days := [close.day for close in period if close.day in unconfirmed]:
        yield f"The close of {days[0]} rests on an input with an open alert" + (
            f", and {len(days) - 1} more do." if days[1:] else "."
        )
