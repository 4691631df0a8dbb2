"""Which edition of the rules a ledger is under. The first write of a newer release adopts that one's."""

from indexledger.domain.editions import FIRST, LATEST, Fix
from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import UNDATED, Edition, LastDay
from indexledger.domain.market.market import Market
from indexledger.ledger.view import LedgerView


def adopted(view: LedgerView) -> int:
    """The edition that takes new days."""
    return max((edition.number for edition in view.market.on(Edition, UNDATED)), default=FIRST)


def predates(view: LedgerView, market: Market, fix: Fix) -> bool:
    """For a fix to how corrections and imports are replayed: only an audit meets commits from before it."""
    return view.is_auditing and all(edition.number < fix.edition for edition in market.on(Edition, UNDATED))


def require_known_edition(view: LedgerView) -> None:
    if (number := adopted(view)) > LATEST:
        raise Invalid(
            f"This ledger is under edition {number} of the rules, and this release has up to edition "
            f"{LATEST}. Upgrade indexledger."
        )


def adoption(view: LedgerView, number: int = LATEST) -> Edition:
    """The edition taking over now. A day that is under way ends under the edition that opened it."""
    days = {index.code: view.state(index.code).day for index in view.definitions()}
    return Edition(number, tuple(LastDay(code, day) for code, day in sorted(days.items()) if day))
