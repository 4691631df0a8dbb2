"""A correction's notice and its table of corrected levels, for the command line, console and subscribers."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from indexledger.domain.text import labelled
from indexledger.feeds.exports.wording import bp, count, fixed, when

if TYPE_CHECKING:
    from indexledger.v1.corrections_pb2 import ImpactReport, LevelChange, ReviewImpact
    from indexledger.v1.proposals_pb2 import Correction

MEANINGS = {
    "restate": "Published levels are replaced. Those first published stay readable.",
    "forward": "Published levels stand. The index goes on from its last close with the right holdings.",
    "record": "Published levels stand. The right value is kept for whatever has not used it yet.",
}
NO_LEVEL_REPLACED = "These series' closes stand. A divisor or composition of their index was replaced."
LEVEL_COLUMNS = (
    "series",
    "date",
    "old_level",
    "level",
    "old_exact",
    "exact",
    "impact_bp",
    "old_status",
    "status",
)


def outcome_in_words(outcome: str) -> str:
    return f"{outcome}. {MEANINGS[outcome]}"


def review_in_words(review: "ReviewImpact") -> str:
    fate = "changes" if review.changed else "stands as announced"
    return f"The review of {review.index} effective {review.effective} {fate}: {review.description}"


def level_rows(report: "ImpactReport") -> Iterator[tuple[str | date | Decimal | None, ...]]:
    for level in report.levels:
        figures = fixed(level.old), fixed(level.new), level.old, level.new, level.impact_bp
        yield (
            level.series,
            date.fromisoformat(level.day),
            *(Decimal(figure) if figure else None for figure in figures),
            level.old_status or None,
            level.new_status or None,
        )


def visible_changes(report: "ImpactReport") -> list["LevelChange"]:
    """The closes that differ as published. The others differ only beyond the second decimal."""
    return [c for c in report.levels if (fixed(c.old), c.old_status) != (fixed(c.new), c.new_status)]


def verdict(correction: "Correction") -> str:
    report = correction.report
    if not report.affected:
        return "No published close, divisor or composition is affected."
    largest = max(report.series, key=lambda entry: Decimal(entry.max_impact_bp or -1), default=None)
    if largest is None or not largest.max_impact_bp:
        return f"It affects {', '.join(report.affected)}, with no difference to measure in basis points."
    return (
        f"{count(len(report.affected), 'series', 'series')} affected. The largest difference is "
        f"{bp(report.max_impact_bp)}, in {largest.series} on {largest.max_impact_day}."
    )


def notice_lines(correction: "Correction", *, with_levels: bool = False) -> list[str]:
    """It names no person and no file: it is for people outside."""
    report, restated = correction.report, correction.outcome == "restate"
    lines = [
        f"Correction notice {correction.id}, {when(correction.decided_at)}",
        "",
        *labelled("Reason", correction.reason),
        f"Outcome: {outcome_in_words(correction.outcome)}",
        verdict(correction),
    ]
    verb, visible = "restated" if restated else "would have differed", visible_changes(report)
    for series in report.series:
        levels = [level for level in visible if level.series == series.series]
        largest = f", by up to {bp(series.max_impact_bp)}" if series.max_impact_bp else ""
        if levels:
            period = levels[0].day if len(levels) == 1 else f"{levels[0].day} to {levels[-1].day}"
            lines.append(f"  {series.series}: {count(len(levels), 'close')} {verb} ({period}){largest}")
        else:
            lines.append(f"  {series.series}: {verb} only beyond the second decimal{largest}")
        if levels and restated and with_levels:
            lines.append(f"    {'date':10}{'before':>14}{'corrected':>14}")
            lines += (
                f"    {lv.day}{fixed(lv.old) or 'none':>14}{fixed(lv.new) or 'none':>14}" for lv in levels
            )
    if correction.intraday:
        lines.append("The intraday levels of those days are restated too.")
    return [*lines, f"The ledger holds this from position {correction.decided_position}."]
