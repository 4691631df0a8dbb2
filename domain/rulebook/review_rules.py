"""The review part of a rule version, built from parts that all rulebooks share."""

from decimal import Decimal
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from indexledger.domain.rulebook.attributes import ATTRIBUTES, Form

NamedDay = Literal[
    "first_friday",
    "second_friday",
    "third_friday",
    "fourth_friday",
    "last_but_one_friday",
    "last_friday",
    "last_day",
]
Measure = Literal[
    "free_float", "free_float_value", "market_value", "turnover", "average_turnover", "velocity", "volatility"
]


def _measure(name: str) -> str:
    if name not in get_args(Measure):
        raise ValueError(f"{name} is not a measure. Use one of: {', '.join(get_args(Measure))}")
    return name


def _scheme(name: str) -> str:
    return name if name == "equal" else _measure(name)


def _flag(name: str) -> str:
    flags = [attribute for attribute, form in ATTRIBUTES.items() if form is Form.FLAG]
    if name not in flags:
        raise ValueError(f"{name} is not a flag of the reference data. Use one of: {', '.join(flags)}")
    return name


MeasureName = Annotated[str, AfterValidator(_measure)]
Limits = dict[MeasureName, Annotated[Decimal, Field(ge=0)]]
Month = Annotated[int, Field(ge=1, le=12)]
DaysBefore = Annotated[int, Field(ge=0, le=60)]
Count = Annotated[int, Field(ge=1)]
Fraction = Annotated[Decimal, Field(gt=0, le=1)]
Mic = Annotated[str, Field(pattern=r"^[A-Z0-9]{4}$")]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class CalendarRule(Part):
    """Numbers are trading days before the effective date. A named cut-off is in the month before."""

    months: tuple[Month, ...] = Field((3, 6, 9, 12), min_length=1)
    full_months: tuple[Month, ...] | None = None  # The others hold interim reviews. None: all are full.
    effective: NamedDay = "third_friday"
    cut_off: DaysBefore | NamedDay = 5
    announcement: DaysBefore | None = None  # None, here and for `shares`: with the weights.
    shares: DaysBefore | None = None
    weights: DaysBefore = 2  # Also the last day for a revision.

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.full_months is not None and not set(self.full_months) <= set(self.months):
            raise ValueError("full_months must be among months")
        steps = [days for days in (self.announcement, self.shares, self.weights) if days is not None]
        if min(steps) < self.weights:
            raise ValueError(f"announcement and shares cannot come after weights (T-{self.weights})")
        if isinstance(self.cut_off, int) and self.cut_off < max(steps):
            raise ValueError("cut_off cannot come after announcement, shares or weights")
        return self


class Largest(Part):
    market: Mic
    count: Count


class Universe(Part):
    """All of these together. With none given, every company on record."""

    markets: tuple[Mic, ...] = ()
    indices: tuple[str, ...] = ()  # As they will stand after the review.
    largest: tuple[Largest, ...] = ()  # By free-float value.
    instruments: tuple[str, ...] = ()


class Measures(Part):
    period_months: int = Field(12, ge=1, le=36)
    average_turnover_days: int = Field(90, ge=1, le=750)
    volatility_returns: int = Field(90, ge=2, le=750)
    days_a_year: Count = 252
    new_listing_days: int = Field(20, ge=0)
    velocity_floor: Fraction = Decimal("0.25")
    large_holding: Fraction = Decimal("0.05")
    free_float_step: Fraction = Decimal("0.05")
    spike_share: Fraction = Decimal("0.5")


class Screens(Part):
    """Exclusions, which hold at every review. `screens.py` has a function for each."""

    excluded_icb: tuple[str, ...] = ()
    empty_shell_icb: tuple[str, ...] = ()
    excluded_flags: tuple[Annotated[str, AfterValidator(_flag)], ...] = ()
    currencies: tuple[Annotated[str, Field(pattern=r"^[A-Z]{3}$")], ...] = ()
    continuous: bool = False
    listed_days: int = Field(0, ge=0, le=750)
    price_age: int = Field(20, ge=0, le=250)  # Trading days without a close, after which a company is out.
    minimum: Limits = {}
    maximum: Limits = {}


class Ranking(Part):
    by: MeasureName
    lowest_first: bool = False


class Selection(Part):
    """Ranks up to `count` − `buffer_above` are in. Members come first down to `count` + `buffer_below`."""

    count: Count | None = None  # None: all that are eligible.
    buffer_above: int = Field(0, ge=0)
    buffer_below: int = Field(0, ge=0)
    minimum: Limits = {}  # Members meet these at full reviews only.
    member_minimum: Limits = {}
    # Whoever misses the higher indices' minimums, and outranks this member of the next one up, stays out.
    barred_above: Count | None = None
    may_be_short: bool = False  # Falling short of `count` needs no warning.
    stop_below: Count = 1

    @model_validator(mode="after")
    def _fits_count(self) -> Self:
        if self.count is not None and max(self.buffer_above, self.stop_below) > self.count:
            raise ValueError(f"buffer_above and stop_below cannot exceed count ({self.count})")
        if not self.member_minimum.keys() <= self.minimum.keys():
            raise ValueError("member_minimum can only ease a measure that minimum names")
        return self

    def minimum_for(self, is_member: bool) -> Limits:
        return self.minimum | self.member_minimum if is_member else self.minimum


class Tier(Selection):
    """Another index of the family, with the rules that stand in for it where the ledger lacks it."""

    index: str


class Family(Part):
    above: tuple[Tier, ...] = ()  # Highest first.
    below: tuple[Tier, ...] = ()
    combined: bool = False  # This index holds all of those above.


class Weighting(Part):
    """`free_float_value` holds listed shares × free float. Any other choice is a target weight."""

    by: Annotated[str, AfterValidator(_scheme)] = "equal"
    inverse: bool = False
    free_float_change: Fraction = Decimal("0.10")  # At an interim review, this much or more updates.
    shares_change: Decimal = Field(Decimal("0.20"), ge=0)  # More than this does.

    @property
    def is_listed_shares(self) -> bool:
        return self.by == "free_float_value" and not self.inverse


class Capping(Part):
    limit: Fraction
    interim_trigger: Fraction | None = None  # With no weight above it, an interim review caps only entrants.

    @model_validator(mode="after")
    def _trigger_above_limit(self) -> Self:
        if self.interim_trigger is not None and self.interim_trigger < self.limit:
            raise ValueError(f"interim_trigger ({self.interim_trigger}) cannot be below limit")
        return self


class ReviewRules(Part):
    calendar: CalendarRule = CalendarRule()
    universe: Universe = Universe()
    measures: Measures = Measures()
    screens: Screens = Screens()
    ranking: Ranking | None = None
    selection: Selection = Selection()
    family: Family = Family()
    weighting: Weighting = Weighting()
    capping: Capping | None = None

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        count, tiers = self.selection.count, (*self.family.above, *self.family.below)
        if self.ranking is None and (count or tiers):
            raise ValueError('a count or a family needs a ranking, such as ranking.by = "turnover"')
        if self.capping and count and count * self.capping.limit < 1:
            raise ValueError(f"{count} constituents cannot meet a capping limit of {self.capping.limit}")
        if self.family.combined and (self.family.below or not self.family.above):
            raise ValueError("a combined index lists all of its parts under family.above")
        if len({tier.index for tier in tiers}) < len(tiers):
            raise ValueError("the family names an index twice")
        return self

    @property
    def needs(self) -> frozenset[str]:
        """The indices whose review is settled before this one's."""
        return frozenset((*self.universe.indices, *(tier.index for tier in self.family.above)))

    @property
    def reads(self) -> frozenset[str]:
        """Every index whose members the review looks at."""
        return self.needs | {tier.index for tier in self.family.below}
