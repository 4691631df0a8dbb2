"""The impact report."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from indexledger.domain.arithmetic import CONTEXT, ZERO, alike, basis_points, plain
from indexledger.domain.facts.definition import SeriesKind
from indexledger.domain.facts.describe import describe_change
from indexledger.domain.facts.kinds import ORDINARY, Action
from indexledger.ledger.corrections.settlement import Trial
from indexledger.ledger.events.payloads import encode_fact
from indexledger.ledger.imports.changes import Change
from indexledger.ledger.replay.differences import LevelDifference
from indexledger.ledger.replay.review_differences import ReviewDifference
from indexledger.v1.corrections_pb2 import ImpactReport


def _bp(impact: Decimal) -> str:
    return f"{impact.quantize(Decimal('0.0001'), ROUND_HALF_UP, CONTEXT) + 0:f}"


def write_report(
    trial: Trial, changes: Sequence[Change], reviews: Sequence[ReviewDifference]
) -> tuple[ImpactReport, Decimal]:
    """The report without the policy's verdict, and the largest difference, unrounded."""
    report = ImpactReport(known_at=trial.view.position)
    for change in changes:
        entry = report.changes.add(description=describe_change(change.old, change.new), source=change.place)
        if change.old:
            encode_fact(change.old, entry.old)
        if change.new:
            encode_fact(change.new, entry.new)
    largest = ZERO
    for code, found in trial.affected.items():
        by_series: dict[str, list[LevelDifference]] = {}
        for level in found.levels:
            if not level.is_trace:
                by_series.setdefault(level.series, []).append(level)
        for series, levels in by_series.items():
            variant = trial.replay.market.definition(code).variant(series)
            in_points = variant is not None and variant.kind is SeriesKind.DIVIDEND_POINTS
            largest = max(largest, _add_series(report, code, levels, in_points))
        for day, old, new in found.divisors:
            if not alike(old, new):
                report.divisors.add(index=code, effective=str(day), old=plain(old), new=plain(new))
        for day, name, old, new in found.holdings:
            report.holdings.add(
                index=code, effective=str(day), instrument=name, old_units=plain(old), new_units=plain(new)
            )
        report.affected.extend(by_series or [code])
        if trial.replay.indices[code].tip.opened:
            report.notes.append(
                f"{code} is live. Under restate or forward, its next level uses the right values."
            )
    for review in reviews:
        report.reviews.add(
            index=review.code,
            effective=str(review.effective),
            description=review.description,
            changed=review.changed,
        )
    report.notes.extend(_counted_twice(trial, changes))
    report.max_impact_bp = _bp(largest)
    return report, largest


def _counted_twice(trial: Trial, changes: Sequence[Change]) -> Iterator[str]:
    """An action that was applied, and moves to a day still to come, applies again on that day."""
    last = min((trial.replay.indices[code].tip.day or date.max for code in trial.affected), default=date.max)
    coming = [c.new for c in changes if isinstance(c.new, Action) and c.new.ex_date > last]
    for old in (c.old for c in changes if isinstance(c.old, Action) and c.old.ex_date <= last):
        for new in coming:
            if (new.instrument, new.type) == (old.instrument, old.type):
                outcomes = "forward or record" if old.type in ORDINARY else "record"
                yield f"Under {outcomes}, the {old} stays in the index, and counts again on {new.ex_date}."


def _add_series(
    report: ImpactReport, code: str, levels: Sequence[LevelDifference], in_points: bool
) -> Decimal:
    first, last = levels[0], levels[-1]
    summary = report.series.add(
        index=code, series=first.series, first_day=str(first.day), last_day=str(last.day), days=len(levels)
    )
    largest = ZERO
    for level in levels:
        entry = report.levels.add(series=level.series, day=str(level.day))
        if level.old:
            entry.old, entry.old_status = plain(level.old.exact), level.old.status
        if level.new:
            entry.new, entry.new_status = plain(level.new.exact), level.new.status
        if level.old and level.new and not in_points:
            impact = basis_points(level.old.exact, level.new.exact)
            entry.impact_bp = _bp(impact)
            if impact.copy_abs() > largest or not summary.max_impact_day:
                largest = impact.copy_abs()
                summary.max_impact_bp, summary.max_impact_day = _bp(largest), entry.day
    return largest
