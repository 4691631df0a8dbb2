"""Facts: what comes from outside. Within its kind, a fact is identified by its `day` and `key`."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date as Day
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any, ClassVar

UNDATED = Day.min
IDENTITY = frozenset({"market", "currency", "isin", "name", "alias"})  # Attributes of `Reference`.


class Fact:  # Not an ABC, which would slow every isinstance.
    __slots__ = ()
    kind: ClassVar[str]

    @property
    def identity(self) -> tuple[Day, str]:
        raise NotImplementedError

    @property
    def day(self) -> Day:
        return self.identity[0]

    @property
    def key(self) -> str:
        return self.identity[1]

    @property
    def instruments(self) -> tuple[str, ...]:
        """The instruments that it is about."""
        instrument: str = getattr(self, "instrument", "")
        return (instrument,) if instrument else ()


@dataclass(frozen=True, slots=True)
class Instrument(Fact):
    kind = "instruments"
    instrument: str
    market: str
    country: str
    currency: str  # GBX for pence.
    isin: str = ""
    name: str = ""
    listed_on: Day | None = None
    icb: str = ""

    @property
    def identity(self) -> tuple[Day, str]:
        return UNDATED, self.instrument

    def on(self, day: Day, changes: Iterable["Reference"]) -> "Instrument":
        """With those changes of its identity, oldest first, that had taken effect by a day."""
        made: dict[str, Any] = {
            c.attribute: c.value for c in changes if c.date <= day and c.attribute != "alias"
        }
        return replace(self, **made) if made else self


@dataclass(frozen=True, slots=True)
class Reference(Fact):
    """An attribute of an instrument from a date on. `rulebook/attributes.py` lists them."""

    kind = "reference"
    date: Day
    instrument: str
    attribute: str
    value: str

    @property
    def identity(self) -> tuple[Day, str]:
        return self.date, f"{self.instrument} {self.attribute}"


@dataclass(frozen=True, slots=True)
class Price(Fact):
    kind = "prices"
    date: Day
    instrument: str
    close: Decimal
    volume: Decimal | None = None
    turnover: Decimal | None = None

    @property
    def identity(self) -> tuple[Day, str]:
        return self.date, self.instrument


@dataclass(frozen=True, slots=True)
class Trade(Fact):
    """A trade as a correction gives it. It outranks the one with its id, or its time, in the tick blocks."""

    kind = "ticks"
    time: datetime
    instrument: str
    price: Decimal
    size: int = 0
    trade_id: str = ""
    condition: str = ""  # Empty for a regular trade.

    @property
    def identity(self) -> tuple[Day, str]:
        name = f"#{self.trade_id}" if self.trade_id else self.time.isoformat()
        return self.time.date(), f"{self.instrument} {name}"


@dataclass(frozen=True, slots=True)
class LastTrade(Fact):
    """The last trade in a calendar's session, which stands in for a missing official close."""

    kind = "last_trades"
    date: Day
    calendar: str
    instrument: str
    price: Decimal
    time: datetime
    trade_id: str = ""

    @property
    def identity(self) -> tuple[Day, str]:
        return self.date, f"{self.instrument} {self.calendar}"


@dataclass(frozen=True, slots=True)
class LateTrade(LastTrade):
    """A session's last trade that came after the index had closed that day. It counts on a later one."""

    kind = "late_trades"
    trade_id: str
    index: str
    counts_on: Day

    @classmethod
    def of(cls, last: LastTrade, index: str, counts_on: Day) -> "LateTrade":
        trade = last.date, last.calendar, last.instrument, last.price, last.time, last.trade_id
        return cls(*trade, index, counts_on)

    @property
    def identity(self) -> tuple[Day, str]:
        return self.counts_on, f"{self.instrument} {self.index}"


class ActionType(StrEnum):
    DIVIDEND = "dividend"
    OPTIONAL_DIVIDEND = "optional_dividend"
    SHARE_DIVIDEND = "share_dividend"
    SPECIAL_DIVIDEND = "special_dividend"
    SPLIT = "split"
    BONUS = "bonus"
    RIGHTS = "rights"
    OTHER_RIGHTS = "other_rights"
    SPIN_OFF = "spin_off"
    TAKEOVER = "takeover"
    REMOVAL = "removal"
    SUSPENSION = "suspension"
    RESUMPTION = "resumption"


ORDINARY = frozenset({ActionType.DIVIDEND, ActionType.OPTIONAL_DIVIDEND, ActionType.SHARE_DIVIDEND})


@dataclass(frozen=True, slots=True)
class Action(Fact):
    """A corporate action notice. With an `action_id` its ex-date can move."""

    kind = "actions"
    ex_date: Day
    instrument: str
    type: ActionType
    action_id: str = ""
    amount: Decimal | None = None
    currency: str = ""
    new: Decimal | None = None
    held: Decimal | None = None
    price: Decimal | None = None
    other: str = ""
    fungible: bool = True
    eligible: bool = True
    offered_amount: Decimal | None = None  # The same dividend, as also offered in `offered_currency`.
    offered_currency: str = ""
    parent_eligible: bool = True  # After a spin-off.
    remaining_free_float: Decimal | None = None  # Of a takeover's target.
    tax_rate: Decimal | None = None  # Withheld from this dividend, in place of its country's rate.

    @property
    def identity(self) -> tuple[Day, str]:
        return self.ex_date, f"#{self.action_id}" if self.action_id else f"{self.instrument} {self.type}"

    @property
    def instruments(self) -> tuple[str, ...]:
        return (self.instrument, self.other) if self.other else (self.instrument,)

    @property
    def ratio(self) -> Decimal:
        return self.new / self.held if self.new and self.held else Decimal(0)

    def __str__(self) -> str:
        name = f" {self.action_id}" if self.action_id else ""
        return f"{self.type.replace('_', ' ')}{name} of {self.instrument} on {self.ex_date}"


@dataclass(frozen=True, slots=True)
class Rate(Fact):
    """An interest rate in percent, or an exchange rate (ECB:, FIX:, FWD1M:) in units per EUR."""

    kind = "rates"
    date: Day
    series: str
    value: Decimal

    @property
    def identity(self) -> tuple[Day, str]:
        return self.date, self.series


@dataclass(frozen=True, slots=True)
class OutsideLevel(Fact):
    """A close of a series that is calculated elsewhere."""

    kind = "levels"
    date: Day
    series: str
    level: Decimal

    @property
    def identity(self) -> tuple[Day, str]:
        return self.date, self.series


@dataclass(frozen=True, slots=True)
class Shares(Fact):
    kind = "shares"
    date: Day
    instrument: str
    shares: Decimal
    free_float: Decimal | None = None

    @property
    def identity(self) -> tuple[Day, str]:
        return self.date, self.instrument


class HolderType(StrEnum):
    OTHER = "other"
    PENSION_FUND = "pension_fund"
    OPEN_FUND = "open_fund"
    INSIDER = "insider"  # Staff, management, board and their plans.
    TREASURY = "treasury"


@dataclass(frozen=True, slots=True)
class Stake:
    holder: str
    fraction: Decimal
    type: HolderType = HolderType.OTHER
    on_board: bool = False
    concert: str = ""  # Holders that share this name act together.


@dataclass(frozen=True, slots=True)
class Shareholdings(Fact):
    """All of a company's large shareholdings, from a date on."""

    kind = "holdings"
    date: Day
    instrument: str
    stakes: tuple[Stake, ...]

    @property
    def identity(self) -> tuple[Day, str]:
        return self.date, self.instrument


@dataclass(frozen=True, slots=True)
class Members(Fact):
    """The whole membership, sorted, of an index that is not calculated here."""

    kind = "members"
    after_close: Day
    index: str
    members: tuple[str, ...]

    @property
    def identity(self) -> tuple[Day, str]:
        return self.after_close, self.index

    @property
    def instruments(self) -> tuple[str, ...]:
        return self.members


@dataclass(frozen=True, slots=True)
class Tax(Fact):
    kind = "taxes"
    start: Day
    country: str
    rate: Decimal
    until: Day | None = None  # Its last day.

    @property
    def identity(self) -> tuple[Day, str]:
        return self.start, self.country

    def covers(self, day: Day) -> bool:
        return self.start <= day <= (self.until or day)


@dataclass(frozen=True, slots=True)
class Allocation:
    """A row of a composition: by shares, or by weight."""

    instrument: str
    shares: Decimal | None = None
    free_float: Decimal = Decimal(1)
    capping: Decimal = Decimal(1)
    weight: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Composition(Fact):
    """A whole composition, sorted by instrument, in force from the next trading day."""

    kind = "composition"
    after_close: Day
    index: str
    rows: tuple[Allocation, ...]

    @property
    def identity(self) -> tuple[Day, str]:
        return self.after_close, self.index

    @property
    def instruments(self) -> tuple[str, ...]:
        return tuple(row.instrument for row in self.rows)


@dataclass(frozen=True, slots=True)
class ReviewResult(Fact):
    """The corrected outcome of a review: its shares and factors at the close of `as_of`.

    Release 1.0.0 recorded no such date. Its rows take effect as they are, and no other index follows them.
    """

    kind = "review"
    effective: Day
    index: str
    rows: tuple[Allocation, ...]
    as_of: Day | None = None

    @property
    def identity(self) -> tuple[Day, str]:
        return self.effective, self.index

    @property
    def instruments(self) -> tuple[str, ...]:
        return tuple(row.instrument for row in self.rows)


@dataclass(frozen=True, slots=True)
class Ending(Fact):
    """An index or one series has no level after this close. Nor have the series that rest on it."""

    kind = "endings"
    after_close: Day
    series: str
    reason: str
    index: str = ""  # The import fills in this and the next.
    resting: tuple[str, ...] = ()

    @property
    def identity(self) -> tuple[Day, str]:
        return UNDATED, self.series


@dataclass(frozen=True, slots=True)
class LastDay:
    index: str
    day: Day


@dataclass(frozen=True, slots=True)
class Edition(Fact):
    """An edition of the rules takes over. Each index keeps the earlier ones through its day in `after`.

    A correction of the kind `edition` records it again with no such days, so that it holds for the past too.
    """

    kind = "edition"
    number: int
    after: tuple[LastDay, ...] = ()

    @property
    def identity(self) -> tuple[Day, str]:
        return UNDATED, str(self.number)


class JudgementType(StrEnum):
    EXCLUDE = "exclude"  # From `date`, through `until` if given.
    CONTINUE_ELIGIBILITY = "continue_eligibility"  # For the first annual review on or after `date`.
    DISREGARD_SPIKE = "disregard_spike"  # `date` is the day of the spike.
    WAIVE_UPDATE = "waive_update"  # For the review effective on `date`.
    SELECT = "select"  # Revises the review effective on `date`.
    DESELECT = "deselect"
    KEEP_SUSPENDED = "keep_suspended"  # Look again on `until`.
    ACCEPT_TAKEOVER = "accept_takeover"  # No further conditions on the takeover going ex on `date`.
    ADJUST = "adjust"  # By hand, in effect from `date`. Zero shares remove the company.


@dataclass(frozen=True, slots=True)
class Judgement(Fact):
    """A person's decision. The event says who made it. With no `index` it holds for every index."""

    kind = "judgements"
    date: Day
    type: JudgementType
    instrument: str
    reason: str
    index: str = ""
    until: Day | None = None
    shares: Decimal | None = None
    free_float: Decimal | None = None
    capping: Decimal | None = None
    price: Decimal | None = None

    @property
    def identity(self) -> tuple[Day, str]:
        return self.date, f"{self.instrument} {self.type} {self.index}".rstrip()
