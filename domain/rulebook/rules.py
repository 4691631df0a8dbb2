"""An index's settings in one rule version."""

import json
from decimal import Decimal
from functools import lru_cache
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from indexledger.domain.rulebook.check_rules import CheckRules
from indexledger.domain.rulebook.review_rules import ReviewRules


class Follows(BaseModel):
    """What leaves these indices leaves this one too."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    indices: tuple[str, ...] = Field(min_length=1)
    keep_review_leavers: bool = False
    # Imported members give no cause, so a change after one of these Fridays counts as a review.
    review_months: tuple[int, ...] = (3, 6, 9, 12)
    review_friday: int = Field(3, ge=1, le=4)


class Rules(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    supervisor: bool = True  # Without one, Index Design revises a selection.
    rights: Literal["add_shares", "value_only"] = "add_shares"
    rights_limit: Decimal = Field(Decimal("0.4"), gt=0)
    share_bid_minimum: Decimal = Field(Decimal("0.75"), ge=0, le=1)
    takeover_free_float: Decimal = Field(Decimal("0.25"), ge=0, le=1)
    suspension_days: int = Field(5, ge=1)
    notional: Decimal = Field(Decimal(1_000_000_000), gt=0)
    opening_share: Decimal = Field(Decimal("0.8"), ge=0, le=1)
    opening_wait_seconds: int = Field(300, ge=0)
    settlement_month: int = Field(12, ge=1, le=12)
    checks: CheckRules = CheckRules()
    follows: Follows | None = None
    review: ReviewRules | None = None

    @property
    def needs(self) -> frozenset[str]:
        """The indices that must take each step before this one does."""
        followed = frozenset(self.follows.indices if self.follows else ())
        return followed | (self.review.needs if self.review else frozenset())

    @property
    def reads(self) -> frozenset[str]:
        """Every index whose members this one looks at."""
        return self.needs | (self.review.reads if self.review else frozenset())

    def settings(self) -> str:
        """As a definition stores them. With no checks of its own, it equals one from before them."""
        unset = {"checks"} if self.checks == CheckRules() else None
        return json.dumps(self.model_dump(mode="json", exclude=unset), sort_keys=True, separators=(",", ":"))


@lru_cache(maxsize=256)
def parse_rules(settings: str) -> Rules:
    return Rules.model_validate_json(settings)
