"""A correction's impact report, for the person who signs it."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

from indexledger.cli.output.tables import Format, fields, heading, show_one, table
from indexledger.cli.output.terminal import say
from indexledger.feeds.exports.notices import (
    LEVEL_COLUMNS,
    level_rows,
    outcome_in_words,
    review_in_words,
    verdict,
    visible_changes,
)
from indexledger.feeds.exports.sheets import Sheet, record, sheet
from indexledger.feeds.exports.wording import bp, count, figure, fixed, when, who

if TYPE_CHECKING:
    from indexledger.v1.corrections_pb2 import ImpactReport, LevelChange
    from indexledger.v1.proposals_pb2 import Correction

T = TypeVar("T")
SHOWN = 12  # Rows of each table, unless all are asked for.
ALL = "--full lists all"
COLUMNS = (
    "id outcome approver max_impact_bp affected status reason proposer=proposer.account proposed_at "
    "proposed_position decider=decider.account decided_at decided_position decision_reason"
)


def show_correction(correction: "Correction", format: Format, position: int, in_full: bool = False) -> None:
    if format is Format.TABLE:
        print_report(correction, in_full)
        return
    files = sheet(correction.files, "kind name sha256").rows
    summary = sheet([correction], COLUMNS).rows[0]
    more = {"position": position, "intraday": correction.intraday, "files": files}
    show_one(format, {**summary, **more, "report": record(correction.report)})


def print_report(correction: "Correction", in_full: bool = False) -> None:
    report = correction.report
    state = (
        f"open, for {correction.approver} to approve" if correction.status == "open" else correction.status
    )
    say(f"Correction {correction.id}: {state}")
    for alert in _some(report.alerts, in_full):
        say(f"The check {alert.check} would {alert.action} it: {alert.description}")
    _more(len(report.alerts), in_full)
    if correction.status == "open" and any(alert.action == "hold" for alert in report.alerts):
        say("So design must approve it, and give a reason.")
    say(verdict(correction))
    say()
    fields(_particulars(correction), "  ")
    heading("What changes")
    for change in _some(report.changes, in_full):
        say(f"  {change.description} ({change.source})")
    _more(len(report.changes), in_full)
    _print_levels(report, in_full)
    _print_basket(report, in_full)
    if report.affected or report.reviews:
        heading("Reviews")
        for review in report.reviews:
            say(f"  {review_in_words(review)}")
        if not report.reviews:
            say("  None would differ.")
    if report.notes:
        heading("Notes")
        for note in report.notes:
            say(f"  {note}")
    heading("Decision")
    fields(_decision(correction), "  ")


def print_outdated(report: "ImpactReport", edition: int) -> None:
    heading(
        f"Edition {edition} of the rules, today's, would give these differently: {' '.join(report.affected)}"
    )
    _print_levels(report, in_full=False, hint="--format json lists more")
    if report.divisors or report.holdings:
        _print_basket(report, in_full=False, hint="--format json lists more")
    if report.reviews:
        heading("Reviews")
    for review in report.reviews:
        say(f"  {review_in_words(review)}")
    for line in ("", *report.notes):
        say(line)
    say('They stand until they are corrected: indexledger correction propose edition --reason "..."')


def _particulars(correction: "Correction") -> list[tuple[str, str]]:
    return [
        ("Reason", correction.reason),
        ("Proposed", f"by {who(correction.proposer)} at {when(correction.proposed_at)}"),
        *(("File", f"{file.name}, SHA-256 {file.sha256}") for file in correction.files),
        ("Replayed", f"to position {correction.report.known_at}"),
    ]


def _decision(correction: "Correction") -> list[tuple[str, str]]:
    report = correction.report
    rows = [
        ("Age", count(report.age, "trading day") if report.affected else ""),
        (
            "Policy",
            f"row {report.policy_row}: {report.policy_case} (as set at position {report.policy_position})",
        ),
    ]
    if correction.status == "rejected":
        rows.append(("Outcome", f"none: nothing changed (the policy said {report.outcome})"))
    else:
        rows.append(("Outcome", outcome_in_words(correction.outcome)))
    if correction.status == "open":
        return [*rows, ("Approver", f"{correction.approver}, and not {correction.proposer.account}")]
    decided = f"by {who(correction.decider)} at {when(correction.decided_at)}"
    return [
        *rows,
        ("Overrides", f"the policy's {report.outcome}" if report.outcome != correction.outcome else ""),
        ("Intraday", "those levels were restated too" if correction.intraday else ""),
        ("Approved" if correction.status == "applied" else "Rejected", decided),
        ("Because", correction.decision_reason),
    ]


def _print_levels(report: "ImpactReport", in_full: bool, hint: str = ALL) -> None:
    if not report.series:
        return
    visible = visible_changes(report)
    days = Counter(level.series for level in visible)
    heading("Series, and how many of their closes differ")
    rows = (
        (s.series, s.first_day, s.last_day, days[s.series], s.days, bp(s.max_impact_bp), s.max_impact_day)
        for s in report.series
    )
    table(("series", "first day", "last day", "as published", "unrounded", "largest", "on"), rows, "  ")
    levels = list(report.levels) if in_full else visible
    if len(levels) > 2 * SHOWN and not in_full:
        levels = _telling(report, levels)
    if levels:
        left_out = len(levels) < len(report.levels)
        heading("Levels" + f" ({len(levels)} of {len(report.levels):,}; {hint})" * left_out)
        table(("series", "day", "old", "new", "difference", ""), map(_level_row, levels), "  ")


def _telling(report: "ImpactReport", levels: Sequence["LevelChange"]) -> list["LevelChange"]:
    """Of each series: the first, the largest and the last."""
    days = {(series.series, series.max_impact_day) for series in report.series}
    for order in (levels, reversed(levels)):
        days.update({level.series: level.day for level in order}.items())
    return [level for level in levels if (level.series, level.day) in days]


def _level_row(level: "LevelChange") -> tuple[str, ...]:
    statuses = (level.old_status or "no close", level.new_status or "no close")
    remark = " becomes ".join(statuses) if statuses[0] != statuses[1] else ""
    return level.series, level.day, fixed(level.old), fixed(level.new), bp(level.impact_bp, "+"), remark


def _print_basket(report: "ImpactReport", in_full: bool, hint: str = ALL) -> None:
    if report.divisors:
        heading("Divisors")
        divisors = _some(report.divisors, in_full)
        rows = [(d.index, d.effective, figure(d.old), figure(d.new)) for d in divisors]
        table(("index", "effective", "old", "new"), rows, "  ")
        _more(len(report.divisors), in_full, hint)
    if report.holdings:
        heading("Holdings, as shares × free float × capping")
        holdings = _some(report.holdings, in_full)
        held = [
            (h.index, h.effective, h.instrument, figure(h.old_units), figure(h.new_units)) for h in holdings
        ]
        table(("index", "effective", "instrument", "old", "new"), held, "  ")
        _more(len(report.holdings), in_full, hint)
    if report.affected and not report.divisors and not report.holdings:
        heading("Divisors and holdings")
        say("  None changes.")


def _some(rows: Sequence[T], in_full: bool) -> Sequence[T]:
    return rows if in_full else rows[:SHOWN]


def _more(total: int, in_full: bool, hint: str = ALL) -> None:
    if total > SHOWN and not in_full:
        say(f"  and {total - SHOWN:,} more ({hint})")


def level_sheet(report: "ImpactReport") -> Sheet:
    return Sheet(LEVEL_COLUMNS, [dict(zip(LEVEL_COLUMNS, row, strict=True)) for row in level_rows(report)])


def report_sheets(correction: "Correction") -> dict[str, Sheet]:
    report = correction.report
    policy = "age=report.age policy_row=report.policy_row policy_case=report.policy_case notes=report.notes"
    return {
        "summary": sheet([correction], f"{COLUMNS} {policy}"),
        "changes": sheet(report.changes, "description source"),
        "series": sheet(report.series, "index series first_day last_day days max_impact_bp max_impact_day"),
        "levels": level_sheet(report),
        "divisors": sheet(report.divisors, "index effective old new"),
        "holdings": sheet(report.holdings, "index effective instrument old_units new_units"),
        "reviews": sheet(report.reviews, "index effective description changed"),
    }
