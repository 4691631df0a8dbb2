"""The review part of a rule version."""

from pydantic import BaseModel, ConfigDict


class ReviewRules(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @property
    def needs(self) -> frozenset[str]:
        """The indices whose review is settled before this one's."""
        return frozenset()

    @property
    def reads(self) -> frozenset[str]:
        """Every index whose members the review looks at."""
        return frozenset()
