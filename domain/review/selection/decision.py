"""The decision at the cut-off: universe, screening, ranking and selection."""

from dataclasses import dataclass
from hashlib import sha256

from indexledger.domain.facts.kinds import Judgement, Members
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.review_events import Candidate, ReviewMemory, ReviewWorkings, TierMembers
from indexledger.domain.review.context import Sitting
from indexledger.domain.review.selection.family import build_ladder, rank, settle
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
    sitting: Sitting, peers: Peers, incumbents: tuple[TierMembers, ...], memory: ReviewMemory
) -> Decision:
    known = {tier.index: frozenset(tier.members) for tier in incumbents}
    family = frozenset[str]().union(*known.values())
    field = gather(sitting, peers, family)
    screening = Screening(sitting, sitting.survey, sitting.rules.screens, field.companies, family)
    screened = {name: screening.reason(name) for name in sorted(field.companies)}
    order = rank(sitting, [name for name, reason in screened.items() if reason is None])
    ladder = build_ladder(sitting, order, known, memory.eligible)
    chosen, assumed = settle(sitting, ladder, peers)

    leaving = {name: reason for name, reason in field.outside.items() if name in known[sitting.code]}
    verdicts = {name: Verdict(None, False, reason) for name, reason in (screened | leaving).items() if reason}
    for name, verdict in chosen.items():
        if verdict.selected and screened.get(name, "outside") is not None:  # Put in by a judgement or a peer.
            obstacle = sitting.survey.absence(name) or sitting.unweighable(name)
            verdict = Verdict(None, False, f"{verdict.reason}, but {obstacle}") if obstacle else verdict
        if verdict.selected or name in screened or name in known[sitting.code]:
            verdicts[name] = verdict
    candidates = tuple(
        Candidate(
            name,
            *verdicts[name],
            sitting.gauge.known(name, sitting.measures),
            tuple(flags(sitting, name, verdicts, family)),
        )
        for name in sorted(verdicts, key=lambda name: (verdicts[name].rank or len(order) + 1, name))
    )

    eligible = memory.eligible
    if sitting.dates.full and sitting.rules.calendar.full_months is not None:
        eligible = {name: code for name in sorted(order) if (code := ladder.highest_open_to(name))}
    weighting = sitting.rules.weighting
    scored = weighting.by != "equal" and not weighting.is_listed_shares
    scores = {c.instrument: c.measures[weighting.by] for c in candidates if scored and c.selected}
    workings = ReviewWorkings(incumbents, scores, basis(sitting, peers), ReviewMemory(assumed, eligible))
    return Decision(candidates, (*field.warnings, *warnings(sitting, candidates)), workings)


def _digest(*parts: object) -> str:
    return sha256("\n".join(map(str, parts)).encode()).hexdigest()[:16]


def judgement_key(judgement: Judgement) -> str:
    return f"{judgement.type} {judgement.date} {judgement.index or '*'} {judgement.instrument}"


def basis(sitting: Sitting, peers: Peers) -> dict[str, str]:
    """The inputs whose change makes the review decide again. Corporate actions are not among them."""
    found = {judgement_key(j): _digest(j.reason, j.until) for j in sitting.judgements.all}
    found["rules"] = _digest(
        next(v.settings for v in sitting.definition.versions if v.rules == sitting.settings)
    )
    effective = sitting.dates.effective
    for code in sorted(sitting.rules.needs):
        if peer := peers(code):
            if (pending := peer.review.pending) and pending.effective <= effective:
                found[f"index {code}"] = _digest(*pending.selected)
        elif imported := sitting.market.latest(Members, code, effective):
            found[f"index {code}"] = _digest(*imported.members)
    return found
