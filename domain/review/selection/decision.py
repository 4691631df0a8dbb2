"""The decision at the cut-off: universe, screening, ranking and selection."""

from dataclasses import dataclass
from hashlib import sha256

from indexledger.domain.facts.kinds import Judgement, Members
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.review_events import Candidate, ReviewMemory, ReviewWorkings, TierMembers
from indexledger.domain.review.context import ReviewContext
from indexledger.domain.review.selection.family import family_places, rank, settle
from indexledger.domain.review.selection.flags import flags, warnings
from indexledger.domain.review.selection.places import Verdict
from indexledger.domain.review.selection.screens import Screening
from indexledger.domain.review.selection.universe import gather


@dataclass(frozen=True, slots=True)
class Decision:
    candidates: tuple[Candidate, ...]  # By rank, then the unranked by id.
    warnings: tuple[str, ...]
    workings: ReviewWorkings

    @property
    def selected(self) -> frozenset[str]:
        return frozenset(candidate.instrument for candidate in self.candidates if candidate.selected)


def decide(
    context: ReviewContext, peers: Peers, incumbents: tuple[TierMembers, ...], memory: ReviewMemory
) -> Decision:
    known = {tier.index: frozenset(tier.members) for tier in incumbents}
    family = frozenset[str]().union(*known.values())
    considered = gather(context, peers, family)
    screening = Screening(context, context.data, context.rules.screens, considered.companies, family)
    screened = {name: screening.reason(name) for name in sorted(considered.companies)}
    order = rank(context, [name for name, reason in screened.items() if reason is None])
    places = family_places(context, order, known, memory.eligible)
    chosen, assumed = settle(context, places, peers)

    leaving = {name: reason for name, reason in considered.outside.items() if name in known[context.code]}
    verdicts = {name: Verdict(None, False, reason) for name, reason in (screened | leaving).items() if reason}
    for name, verdict in chosen.items():
        if verdict.selected and screened.get(name, "outside") is not None:  # Put in by a judgement or a peer.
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
        eligible = {name: code for name in sorted(order) if (code := places.highest_open_to(name))}
    weighting = context.rules.weighting
    scored = weighting.by != "equal" and not weighting.is_listed_shares
    scores = {c.instrument: c.measures[weighting.by] for c in candidates if scored and c.selected}
    workings = ReviewWorkings(incumbents, scores, basis(context, peers), ReviewMemory(assumed, eligible))
    return Decision(candidates, (*considered.warnings, *warnings(context, candidates)), workings)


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
    effective = context.dates.effective
    for code in sorted(context.rules.needs):
        if peer := peers(code):
            if (pending := peer.review.pending) and pending.effective <= effective:
                found[f"index {code}"] = _digest(*pending.selected)
        elif imported := context.market.latest(Members, code, effective):
            found[f"index {code}"] = _digest(*imported.members)
    return found
