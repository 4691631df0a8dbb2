"""Exchange rates. They are units per EUR, so other pairs cross through it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from indexledger.domain.arithmetic import ONE
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Action, Rate
from indexledger.domain.market.market import Market

HUNDREDTHS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}
OLDEST_ECB_STAND_IN = 7  # Days. An older rate is a gap in the feed, not a holiday.


def major(currency: str) -> str:
    return HUNDREDTHS.get(currency, currency)


@dataclass(frozen=True, slots=True)
class RateUsed:
    currency: str
    rate: Rate
    stand_in: bool = False


class NoEcbRate(Stopped):
    def __init__(self, series: str, day: date) -> None:
        super().__init__(f"there is no {series} rate for {day}. Import it with the rates.")
        self.series = series


class Fx:
    """Converts at one set of rates, and remembers those that it used."""

    def __init__(self, find: Callable[[str], RateUsed], known: Iterable[RateUsed] = ()) -> None:
        self._find = find
        self._known = {used.currency: used for used in known} if known else {}
        self._used: dict[str, RateUsed] = {}

    @property
    def used(self) -> tuple[RateUsed, ...]:
        return tuple(self._used[currency] for currency in sorted(self._used)) if self._used else ()

    def per_euro(self, currency: str) -> Decimal:
        if currency == "EUR":
            return ONE
        if currency not in self._used:
            self._used[currency] = self._known.get(currency) or self._find(currency)
        return self._used[currency].rate.value

    def convert(self, amount: Decimal, source: str, target: str) -> Decimal:
        if source == target:
            return amount
        if source in HUNDREDTHS:
            amount /= 100
        if target in HUNDREDTHS:
            amount *= 100
        if major(source) == major(target):
            return amount
        return amount * self.per_euro(major(target)) / self.per_euro(major(source))


def closing_rate(market: Market, currency: str, day: date) -> RateUsed:
    """The day's fixing, else its ECB rate, else the latest earlier one of either."""
    fixing = market.latest(Rate, f"FIX:{currency}", day)
    if fixing and fixing.date == day:
        return RateUsed(currency, fixing)
    rates = [rate for rate in (fixing, market.latest(Rate, f"ECB:{currency}", day)) if rate]
    if not rates:
        raise Stopped(
            f"there is no {currency} rate on or before {day}. Import FIX:{currency} or ECB:{currency}."
        )
    return RateUsed(currency, max(rates, key=lambda rate: rate.date), stand_in=True)


def closing_fx(market: Market, day: date, known: Iterable[RateUsed] = ()) -> Fx:
    return Fx(lambda currency: closing_rate(market, currency, day), known)


def requoted(market: Market, instrument: str, price: Decimal, since: date, day: date) -> Decimal:
    """A price of one day, in the company's currency of a later one. Each change takes the close before it."""
    for change in market.currency_changes().get(instrument, ()):
        if since < change.date <= day:
            eve = change.date - ONE_DAY
            price = closing_fx(market, eve).convert(price, market.currency_on(instrument, eve), change.value)
    return price


def notice_currency(market: Market, action: Action, held_in: str = "") -> str:
    """By default, its company's on the ex-date."""
    return action.currency or market.currency_on(action.instrument, action.ex_date, held_in)


def dividend_fx(market: Market, day_before: date) -> Fx:
    def find(currency: str) -> RateUsed:
        rate = market.latest(Rate, f"ECB:{currency}", day_before)
        if rate is None or (day_before - rate.date).days > OLDEST_ECB_STAND_IN:
            raise NoEcbRate(f"ECB:{currency}", day_before)
        return RateUsed(currency, rate, stand_in=rate.date != day_before)

    return Fx(find)
