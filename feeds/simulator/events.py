"""What happens to simulated companies. Each event moves the price as its terms say."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from indexledger.domain.facts.kinds import Action, ActionType, Judgement, JudgementType, Reference
from indexledger.feeds.simulator.companies import AMSTERDAM, BRUSSELS, Company, Exchange, Venue, money

Event = Callable[[Exchange, Company, date], None]


def _notice(exchange: Exchange, company: Company, day: date, kind: ActionType, **terms: Any) -> None:
    exchange.facts.append(Action(day, company.name, kind, **terms))


def pay(exchange: Exchange, company: Company, day: date, kind: ActionType, part: float) -> None:
    amount = money(company.price * part)
    _notice(exchange, company, day, kind, amount=amount)
    company.price -= float(amount)


def split(exchange: Exchange, company: Company, day: date, new: int = 2, held: int = 1) -> None:
    _notice(exchange, company, day, ActionType.SPLIT, new=Decimal(new), held=Decimal(held))
    company.price, company.shares = company.price * held / new, company.shares * new // held
    exchange.count_shares(company, day)


def _listing(exchange: Exchange, peer: Company, day: date) -> None:
    exchange.list_company(peer.venue, peer.value, day)


def _rights(exchange: Exchange, company: Company, day: date) -> None:
    price = money(company.price * 0.7)
    _notice(exchange, company, day, ActionType.RIGHTS, new=Decimal(1), held=Decimal(4), price=price)
    company.price, company.shares = (4 * company.price + float(price)) / 5, company.shares * 5 // 4
    exchange.count_shares(company, day)


def _placement(exchange: Exchange, company: Company, day: date) -> None:
    company.shares = company.shares * 13 // 10
    exchange.count_shares(company, day)


def _stake_changes(exchange: Exchange, company: Company, day: date) -> None:
    exchange.set_holders(company, day, exchange.random.choice((0, 20, 40)))


def _spin_off(exchange: Exchange, parent: Company, day: date) -> None:
    child = exchange.list_company(parent.venue, parent.value / 5, day, shares=parent.shares // 2)
    price = money(child.price)
    _notice(
        exchange,
        parent,
        day,
        ActionType.SPIN_OFF,
        new=Decimal(1),
        held=Decimal(2),
        price=price,
        other=child.name,
    )
    parent.price -= float(price) / 2


def _cash_bid(exchange: Exchange, target: Company, day: date) -> None:
    _notice(exchange, target, day, ActionType.TAKEOVER, amount=money(target.price))
    del exchange.companies[target.name]


def _share_bid(exchange: Exchange, target: Company, day: date) -> None:
    others = [c for c in exchange.ranked(target.venue) if c is not target and not c.suspended]
    buyer = others[len(others) // 12]
    new = money(100 * target.price / buyer.price)
    _notice(exchange, target, day, ActionType.TAKEOVER, new=new, held=Decimal(100), other=buyer.name)
    buyer.shares += round(target.shares * new / 100)
    exchange.count_shares(buyer, day)
    del exchange.companies[target.name]


def _suspension(exchange: Exchange, company: Company, day: date) -> None:
    _notice(exchange, company, day, ActionType.SUSPENSION)
    company.suspended = True


def _resumption(exchange: Exchange, company: Company, day: date) -> None:
    _notice(exchange, company, day, ActionType.RESUMPTION)
    company.suspended = False


def _bankruptcy(exchange: Exchange, company: Company, day: date) -> None:
    _notice(exchange, company, day, ActionType.REMOVAL, price=Decimal(0))
    del exchange.companies[company.name]


def _recovery_box(exchange: Exchange, company: Company, day: date, value: str) -> None:
    exchange.facts.append(Reference(day, company.name, "recovery_box", value))


def _exclusion(exchange: Exchange, company: Company, day: date) -> None:
    reason, until = "Simulated: its accounts are overdue", date(day.year + 1, 6, 30)
    exchange.facts.append(Judgement(day, JudgementType.EXCLUDE, company.name, reason, until=until))


class YearlyEvent(NamedTuple):
    """What happens on the nth trading day of each year, to the company at a place in the ranking."""

    day: int
    venue: Venue
    place: float  # 0 is the largest, 1 the smallest.
    event: Event
    follow_up: tuple[int, Event] | None = None  # So many trading days later.


# As many companies arrive as leave, so a market keeps its size over decades.
YEAR = (
    YearlyEvent(12, AMSTERDAM, 0.08, _listing),  # Large enough to enter the AEX at once, in June.
    YearlyEvent(20, AMSTERDAM, 0.12, _suspension, (3, _resumption)),
    YearlyEvent(40, AMSTERDAM, 0.15, _cash_bid),  # After the annual review's cut-off, before it takes effect.
    YearlyEvent(64, AMSTERDAM, 0.10, _placement),
    YearlyEvent(75, AMSTERDAM, 0.30, _listing),
    YearlyEvent(80, BRUSSELS, 0.30, _listing),
    YearlyEvent(88, AMSTERDAM, 0.18, _stake_changes),
    YearlyEvent(104, AMSTERDAM, 0.03, split),
    YearlyEvent(135, AMSTERDAM, 0.20, _share_bid),
    YearlyEvent(
        145,
        AMSTERDAM,
        0.50,
        partial(_recovery_box, value="true"),
        (120, partial(_recovery_box, value="false")),
    ),
    YearlyEvent(152, BRUSSELS, 0.40, _cash_bid),
    YearlyEvent(170, AMSTERDAM, 0.14, _rights),
    YearlyEvent(195, AMSTERDAM, 0.05, _spin_off),
    YearlyEvent(205, AMSTERDAM, 0.55, _suspension, (4, _bankruptcy)),
    YearlyEvent(215, AMSTERDAM, 0.02, partial(pay, kind=ActionType.SPECIAL_DIVIDEND, part=0.06)),
    YearlyEvent(220, AMSTERDAM, 0.42, _exclusion),
)
