"""The correction policy: which outcome a correction has, and who must approve it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import Fact

CORRECTED_KINDS = (
    *("instruments", "reference", "prices", "ticks", "actions", "rates", "shares", "holdings", "members"),
    *("taxes", "calendar", "composition", "review", "judgements", "definition", "edition"),
    *("levels", "endings"),
)


class Remedy(StrEnum):
    """A correction's outcome."""

    RESTATE = "restate"
    FORWARD = "forward"
    RECORD = "record"


class Case(StrEnum):
    CANCELLED_TRADE = "cancelled_trade"
    NOTHING_PUBLISHED = "nothing_published"
    ANY = "any"


@dataclass(frozen=True, slots=True)
class Finding:
    """What a replay found, in the terms of the policy."""

    cancelled_trade: bool  # Only cancellations, and none of a trade that set a close.
    affects_published: bool
    age: int
    impact_bp: Decimal
    kinds: frozenset[str] = frozenset()  # Of the facts corrected.


@dataclass(frozen=True, slots=True)
class PolicyRow:
    case: Case
    outcome: Remedy
    approver: str
    max_age: int | None = None
    min_impact_bp: Decimal | None = None
    kind: str = ""

    def fits(self, finding: Finding, kind: str) -> bool:
        if self.kind not in ("", kind):
            return False
        if self.case is Case.CANCELLED_TRADE and not finding.cancelled_trade:
            return False
        if self.case is Case.NOTHING_PUBLISHED and finding.affects_published:
            return False
        if self.max_age is not None and finding.age > self.max_age:
            return False
        return self.min_impact_bp is None or finding.impact_bp >= self.min_impact_bp

    def __str__(self) -> str:
        conditions = {
            f"a correction of the kind {self.kind}": bool(self.kind),
            "a cancelled trade that set no close": self.case is Case.CANCELLED_TRADE,
            "nothing published is affected": self.case is Case.NOTHING_PUBLISHED,
            f"at most {self.max_age} trading days old": self.max_age is not None,
            f"at least {self.min_impact_bp} bp on some series": self.min_impact_bp is not None,
        }
        return ", and ".join(text for text, holds in conditions.items() if holds) or "anything else"


@dataclass(frozen=True, slots=True)
class Policy(Fact):
    kind = "policy"
    start: date
    rows: tuple[PolicyRow, ...]

    @property
    def identity(self) -> tuple[date, str]:
        return self.start, "policy"

    def row_for(self, finding: Finding) -> tuple[int, PolicyRow]:
        """The first row that fits, and its number. Of several kinds the most far-reaching row counts."""
        first = [
            next((number, row) for number, row in enumerate(self.rows, 1) if row.fits(finding, kind))
            for kind in sorted(finding.kinds) or [""]
        ]
        return min(
            first, key=lambda pair: (list(Remedy).index(pair[1].outcome), pair[1].approver != "design")
        )

    def check(self) -> None:
        if not self.rows or str(self.rows[-1]) != "anything else":
            raise Invalid("the policy's last row must fit every case: give it no case, kind, age or impact.")
        if any(row.approver not in ("operations", "design") for row in self.rows):
            raise Invalid("a policy's approver is operations or design.")
        if unknown := sorted({row.kind for row in self.rows} - {"", *CORRECTED_KINDS}):
            raise Invalid(
                f"no correction is of the kind {unknown[0]!r}. Use one of: {', '.join(CORRECTED_KINDS)}."
            )
        if any(min(row.max_age or 0, row.min_impact_bp or 0) < 0 for row in self.rows):
            raise Invalid("a policy's ages and impacts cannot be negative.")


DEFAULT_POLICY = Policy(
    date(1900, 1, 1),
    (
        PolicyRow(Case.CANCELLED_TRADE, Remedy.RECORD, "operations"),
        PolicyRow(Case.NOTHING_PUBLISHED, Remedy.RECORD, "operations"),
        PolicyRow(Case.ANY, Remedy.RESTATE, "operations", max_age=2),
        PolicyRow(Case.ANY, Remedy.RESTATE, "design", max_age=250, min_impact_bp=Decimal(10)),
        PolicyRow(Case.ANY, Remedy.FORWARD, "design"),
    ),
)
