"""What Index Design should look at in a decision: flags on companies, and warnings on the whole."""

from collections.abc import Iterator, Mapping, Sequence, Set
from decimal import Decimal

from indexledger.domain.errors import Stopped
from indexledger.domain.index.review_events import Candidate
from indexledger.domain.review.context import ReviewContext
from indexledger.domain.review.measures.measures import Measurements
from indexledger.domain.review.selection.places import Verdict
from indexledger.domain.review.selection.screens import NO_DATA, beyond_limits

NAMED = 5


def flags(
    context: ReviewContext, name: str, verdicts: Mapping[str, Verdict], family: Set[str]
) -> Iterator[str]:
    data, measurements = context.data, context.measurements
    for company, day in sorted(data.disregarded):
        if company == name:
            yield f"the spike of {day} is disregarded"
    if not verdicts[name].selected:
        return
    if name not in data.closes:
        yield "no close at the cut-off: its last price stands in"
    if context.rules.weighting.is_listed_shares and data.free_float(name) is None:
        yield "no free float or shareholdings on record: all shares count as free"
    if not context.measures:
        return
    spikes = {measurements.spike(name, period) for period in measurements.periods(context.measures)}
    for day in sorted(filter(None, spikes)):
        if _would_fail(context, measurements.without(name, day), name, verdicts, family):
            yield f"passes only through the spike in its turnover on {day}"


def _would_fail(
    context: ReviewContext,
    measurements: Measurements,
    name: str,
    verdicts: Mapping[str, Verdict],
    family: Set[str],
) -> bool:
    rules = context.rules
    if beyond_limits(measurements, name, rules.screens.minimum):
        return True
    tier = context.tiers.get(context.code) or list(context.tiers.values())[-1]
    tested = context.dates.full or name not in family
    if tested and beyond_limits(measurements, name, tier.minimum_for(name in family)):
        return True
    if rules.ranking is None or rules.ranking.lowest_first:
        return False
    by = rules.ranking.by
    own, with_spike = measurements.figure(name, by), context.measurements.figure(name, by)
    others = (context.measurements.figure(n, by) for n, v in verdicts.items() if v.rank and not v.selected)
    return any(
        isinstance(own, Decimal)
        and isinstance(with_spike, Decimal)
        and isinstance(other, Decimal)
        and own < other <= with_spike
        for other in others
    )


def _some(lines: Sequence[str]) -> str:
    more = f"; and {len(lines) - NAMED} more" if len(lines) > NAMED else ""
    return "; ".join(lines[:NAMED]) + more


def warnings(context: ReviewContext, candidates: Sequence[Candidate]) -> Iterator[str]:
    """Raises Stopped if too few are selected to go on."""
    selection, selected = context.rules.selection, sum(candidate.selected for candidate in candidates)
    lacking = [f"{c.instrument} {c.reason}" for c in candidates if c.reason.startswith(NO_DATA)]
    if selected < selection.stop_below:
        out = lacking or [f"{c.instrument}: {c.reason}" for c in candidates if not c.selected]
        raise Stopped(
            f"too few companies are eligible at the cut-off of {context.dates.cut_off}: {selected} of the "
            f"{len(candidates)} considered, and it needs at least {selection.stop_below}. "
            f"{_some(out) or 'Its universe is empty'}. Import what is missing, or change the rules."
        )
    if selection.count and selected < selection.count and not selection.may_be_short:
        yield f"Too few companies are eligible: the index will hold {selected}, not {selection.count}."
    if lacking:
        yield f"Out for lack of data: {_some(lacking)}."
    for period in context.measurements.periods(context.measures):
        if empty := [day for day, row in zip(period.days, period.rows, strict=True) if not row]:
            yield (
                f"No prices at all are on record for {len(empty)} of the {len(period.days)} trading days "
                f"measured, from {empty[0]} to {empty[-1]}. They count as days without volume."
            )
    for candidate in candidates:
        yield from (
            f"{candidate.instrument} {flag}." for flag in candidate.flags if flag.startswith("passes")
        )
