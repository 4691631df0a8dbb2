"""The `[checks]` of a rule version: what each check does when it fires, and its limits."""

from decimal import Decimal
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

# Unless it is set, a check holds where inputs contradict each other or are off by a unit, and else flags.
Response = Literal["flag", "hold", "off"] | None


class CheckRules(BaseModel):
    """A definition stores these only if it sets one, so another default is another edition of the rules."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    hold_all: bool = False

    jump: Response = None
    action: Response = None
    repeat: Response = None
    rate: Response = None
    stale: Response = None
    coverage: Response = None
    members: Response = None
    early: Response = None
    override: Response = None
    trade: Response = None
    silence: Response = None
    investigation: Literal["flag", "hold"] | None = None

    jump_limit: Decimal = Field(Decimal("0.2"), gt=0, le=1)
    action_limit: Decimal = Field(Decimal("0.2"), gt=0, le=1)
    split_limit: Decimal = Field(Decimal("0.5"), gt=0, le=1)
    repeat_days: int = Field(10, ge=0, le=250)
    rate_limit: Decimal = Field(Decimal("0.1"), gt=0, le=1)
    source_limit: Decimal = Field(Decimal("0.05"), gt=0, le=1)
    interest_points: Decimal = Field(Decimal(2), gt=0, le=100)
    stale_days: int = Field(5, ge=0, le=250)
    coverage_limit: Decimal = Field(Decimal("0.2"), ge=0, le=1)
    override_limit: Decimal = Field(Decimal("0.2"), gt=0, le=1)
    trade_limit: Decimal = Field(Decimal("0.25"), gt=0, le=1)
    silence_seconds: int = Field(120, ge=15, le=86_400)
    hold_factor: Decimal = Field(Decimal(20), ge=2, le=1_000_000)

    def is_on(self, check: str) -> bool:
        return bool(getattr(self, check) != "off")

    def holds(self, check: str, is_contradiction: bool) -> bool:
        response = getattr(self, check)
        return self.hold_all or response == "hold" or (response is None and is_contradiction)
