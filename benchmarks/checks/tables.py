"""The measurements as Markdown tables."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from benchmarks.checks.detection import Detection
from benchmarks.checks.false_alarms import FalseAlarms
from indexledger.domain.checks.findings import Check

# No simulated market is closed early or put under investigation, so a zero for those would say nothing.
MEASURED = [check for check in Check if check not in (Check.EARLY, Check.INVESTIGATION)]


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, *rows)]
    return "\n".join([lines[0], "|---|" + "--:|" * (len(headings) - 1), *lines[1:]])


def _detection_row(kind: str, found: Sequence[Detection]) -> list[str]:
    seeded = sum(each.seeded for each in found)
    counts = zip(*((each.caught, each.held, each.refused, each.missed) for each in found), strict=True)
    worst = max((each.worst_miss for each in found if each.worst_miss is not None), default=None)
    return [
        kind,
        str(seeded),
        *(f"{sum(count) / seeded:.0%}" for count in counts),
        "" if worst is None else f"{worst:.2%}",
        str(sum(each.several for each in found)),
    ]


def errors_table(found: Mapping[str, Detection]) -> str:
    shares = "caught", "held", "refused at import", "missed"
    rows = [_detection_row(kind, [each]) for kind, each in found.items()]
    return _table(
        ["simulated error", "seeded", *shares, "largest level error if missed", "with several alerts"],
        [*rows, _detection_row("all", list(found.values()))],
    )


def false_alarms_table(found: Mapping[str, FalseAlarms]) -> str:
    def row(name: str, checks: Sequence[Check]) -> list[str]:
        def a_year(counts: Counter[Check], years: float) -> str:
            count = sum(counts[check] for check in checks)
            return f"{count / years:.2f}" if count else "0"

        return [name, *(f"{a_year(m.flags, m.years)} / {a_year(m.holds, m.years)}" for m in found.values())]

    rows = [row(f"`{check}`", [check]) for check in MEASURED]
    return _table(["false flags / holds per index and year", *found], [*rows, row("all", list(Check))])


def happenings_table(found: Mapping[str, FalseAlarms]) -> str:
    names = sorted({name for market in found.values() for name in market.happened})
    rows = [[name, *(f"{market.happened[name]:,}" for market in found.values())] for name in names]
    years = ["index-years", *(f"{market.years:.3g}" for market in found.values())]
    return _table(["in the clean simulated markets", *found], [years, *rows])
