"""Says what a session's trades are held to by the check `trade`."""

from datetime import date
from decimal import Decimal

from indexledger.domain.checks.findings import Check
from indexledger.domain.editions import Fix
from indexledger.domain.facts.definition import Definition
from indexledger.domain.intraday.screening import Screen
from indexledger.domain.intraday.session import Session
from indexledger.domain.market.market import Market
from indexledger.ledger.view import LedgerView


def _limits(market: Market, calendar: str, day: date) -> list[Decimal]:
    return [
        rules.trade_limit
        for index in market.all(Definition)
        if index.calendar == calendar
        and not market.for_day(index.code, day).predates(Fix.CHECKS)
        and (rules := index.rules_on(day).checks).is_on(Check.TRADE)
    ]


def screen_of(view: LedgerView, market: Market, session: Session) -> Screen | None:
    """A company has one last price, so the tightest limit among a calendar's indices holds for them all."""
    calendar, day = session.calendar, session.day
    if not (
        limits := market.remembered((Check.TRADE, calendar, day), lambda: _limits(market, calendar, day))
    ):
        return None
    confirmed = tuple(
        (alert.finding.instrument, Decimal(alert.finding.figures["price"]))
        for alert in view.alerts.dated(day)
        if alert.finding.check is Check.TRADE and alert.state == "confirmed"
    )
    return market.remembered(
        (Screen, calendar, day, confirmed), lambda: Screen(market, day, min(limits), confirmed)
    )
