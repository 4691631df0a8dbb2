"""The forms for judgements: what each means, who may make it, and its fields."""

from dataclasses import dataclass

from indexledger.console.forms.fields import Field


@dataclass(frozen=True)
class JudgementForm:
    title: str
    lead: str
    right: str  # In `roles.ALLOWED`.
    fields: tuple[Field, ...]
    needs_index: bool = False


def _day(label: str, hint: str = "") -> Field:
    return Field("date", label, "date", hint, True, words=("has no review", "comes too late"))


_REVIEW = (_day("Review", "Its effective date"),)
_SUPERVISED = "The supervisor decides this, or design if the index has none."
JUDGEMENTS = {
    "keep_suspended": JudgementForm(
        "Keep a suspended company",
        "It stays in at its last price. The decision comes up again on the day that you give.",
        "design",
        (_day("Decided on"), Field("until", "Look again on", "date", required=True)),
    ),
    "accept_takeover": JudgementForm(
        "Accept a takeover",
        "The company leaves on the terms on record, with no further conditions.",
        "design",
        (_day("Ex-date", "Of the takeover"),),
    ),
    "adjust": JudgementForm(
        "Adjust a holding by hand",
        "Give only the figures that change. Zero shares take the company out of that index.",
        "design",
        (
            _day("First day in effect"),
            Field("shares", "Shares", "number", words=("needs shares",)),
            Field("free_float", "Free float", "number", "Such as 0.85"),
            Field("capping", "Capping factor", "number"),
            Field("price", "Price", "number"),
        ),
        needs_index=True,
    ),
    "select": JudgementForm(
        "Put a company in at a review", f"The review is decided again. {_SUPERVISED}", "judge", _REVIEW, True
    ),
    "deselect": JudgementForm(
        "Take a company out at a review",
        f"The review is decided again. {_SUPERVISED}",
        "judge",
        _REVIEW,
        True,
    ),
    "waive_update": JudgementForm(
        "Waive an update of shares", "Its shares stay as they are at that interim review.", "judge", _REVIEW
    ),
    "exclude": JudgementForm(
        "Exclude a company from reviews",
        "No review selects it in that period.",
        "judge",
        (_day("From"), Field("until", "Through", "date", "If empty, for good")),
    ),
    "continue_eligibility": JudgementForm(
        "Continue a company's eligibility",
        "It may stay at the next full review, after it moved through a merger.",
        "judge",
        (_day("From"),),
    ),
    "disregard_spike": JudgementForm(
        "Disregard a spike in volume",
        "Reviews count that day's volume and turnover as zero.",
        "judge",
        (_day("Day of the spike"),),
    ),
}
