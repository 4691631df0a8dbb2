"""The decision at the cut-off: universe, screening, ranking and selection."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from hashlib import sha256

from indexledger.domain.editions import Fix
from indexledger.domain.facts.kinds import Judgement, Members
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.review_events import Candidate, ReviewMemory, ReviewWorkings
from indexledger.domain.review.context import ReviewContext, context_for
from indexledger.domain.review.dates import previous_full, review_of
from indexledger.domain.review.selection.family import family_places, rank, settle
from indexledger.domain.review.selection.flags import flags, warnings
from indexledger.domain.review.selection.places import Places, Verdict
from indexledger.domain.review.selection.screens import Screening, exclusion
from indexledger.domain.review.selection.universe import gather

CORRECTION = "correction"  # Its key in a basis.


@dataclass(frozen=True, slots=True)
class Decision:
    candidates: tuple[Candidate, ...]  # By rank, then the unranked by id.
    warnings: tuple[str, ...]
    workings: ReviewWorkings

    @property
    def selected(self) -> frozenset[str]:
        return frozenset(candidate.instrument for candidate in self.candidates if candidate.selected)


def decide(context: ReviewContext, peers: Peers, earlier: ReviewWorkings, memory: ReviewMemory) -> Decision:
    """`earlier` has the current members. In a revision it is the workings of the decision that is revised."""
    incumbents = earlier.incumbents
    known = {tier.index: frozenset(tier.members) for tier in incumbents}
    family = frozenset[str]().union(*known.values())
    considered = gather(context, peers, family, frozenset(earlier.underlying))
    screening = Screening(context, context.data, context.rules.screens, considered.companies, family)
    screened = {name: screening.reason(name) for name in sorted(considered.companies)}
    order = rank(context, [name for name, reason in screened.items() if reason is None])
    places = family_places(context, order, known, memory.eligible)
    if not context.market.predates(Fix.VACANCIES):
        places.work_out_eligible = partial(_eligible_before, context, peers, places)
    chosen, assumed = settle(context, places, peers)

    leaving = {name: reason for name, reason in considered.outside.items() if name in known[context.code]}
    verdicts = {name: Verdict(None, False, reason) for name, reason in (screened | leaving).items() if reason}
    for name, verdict in chosen.items():
        # One that a judgement or a peer put in may lack its figures. A correction gives them.
        if verdict.selected and screened.get(name, "outside") is not None and not context.result:
            obstacle = context.data.absence(name) or context.unweighable(name)
            verdict = Verdict(None, False, f"{verdict.reason}, but {obstacle}") if obstacle else verdict
        if verdict.selected or name in screened or name in known[context.code]:
            verdicts[name] = verdict
    candidates = tuple(
        Candidate(
            name,
            *verdicts[name],
            context.measurements.known(name, context.measures),
            tuple(flags(context, name, verdicts, family)),
        )
        for name in sorted(verdicts, key=lambda name: (verdicts[name].rank or len(order) + 1, name))
    )

    eligible = memory.eligible
    if context.dates.full and context.rules.calendar.full_months is not None:
        eligible = places.open_to(sorted(order))
    weighting = context.rules.weighting
    scored = weighting.by != "equal" and not weighting.is_listed_shares
    scores = {
        c.instrument: c.measures[weighting.by]
        for c in candidates
        if scored and c.selected and weighting.by in c.measures
    }
    underlying = () if context.market.predates(Fix.VACANCIES) else tuple(sorted(considered.underlying))
    workings = ReviewWorkings(
        incumbents, scores, basis(context, peers), ReviewMemory(assumed, eligible), underlying
    )
    return Decision(candidates, (*considered.warnings, *warnings(context, candidates)), workings)


def _eligible_before(
    context: ReviewContext, peers: Peers, today: Places, names: Sequence[str]
) -> dict[str, str]:
    """Who was eligible at the last full review, for an index that began after it.

    With no prices for that cut-off, the exclusions are those of that day and the minimums are tested today.
    """
    definition, market = context.definition, context.market
    month = previous_full(definition, market, context.dates.effective).replace(day=1)
    if (dates := review_of(definition, market, month)) is None:
        return today.open_to(names)
    then = context_for(context.code, market, dates)
    companies = gather(then, peers, frozenset()).companies if not then.rules.universe.indices else set(names)
    screening = Screening(then, then.data, then.rules.screens, companies, frozenset())
    names = [name for name in names if name in companies]
    if not market.closes(dates.cut_off):
        return today.open_to([name for name in names if not exclusion(screening, name)])
    return family_places(then, [], {}, {}).open_to([name for name in names if not screening.reason(name)])


def _digest(*parts: object) -> str:
    return sha256("\n".join(map(str, parts)).encode()).hexdigest()[:16]


def judgement_key(judgement: Judgement) -> str:
    return f"{judgement.type} {judgement.date} {judgement.index or '*'} {judgement.instrument}"


def basis(context: ReviewContext, peers: Peers) -> dict[str, str]:
    """The inputs whose change makes the review decide again. Corporate actions are not among them."""
    found = {judgement_key(j): _digest(j.reason, j.until) for j in context.judgements.all}
    found["rules"] = _digest(
        next(v.settings for v in context.definition.versions if v.rules == context.settings)
    )
    if context.result:
        rows = ((r.instrument, r.shares, r.weight, r.free_float, r.capping) for r in context.result.rows)
        found[CORRECTION] = _digest(context.result.as_of, *(figure for row in rows for figure in row))
    effective = context.dates.effective
    for code in sorted(context.rules.needs):
        if peer := peers(code):
            if (pending := peer.review.pending) and pending.effective <= effective:
                found[f"index {code}"] = _digest(*pending.selected)
        elif imported := context.market.latest(Members, code, effective):
            found[f"index {code}"] = _digest(*imported.members)
    return found
