"""A company's daily volume and turnover, through new listings, spin-offs, mergers and spikes."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from indexledger.domain.actions.last_price import last_price
from indexledger.domain.actions.treatments import is_share_bid
from indexledger.domain.arithmetic import ONE, ZERO
from indexledger.domain.editions import Fix
from indexledger.domain.facts.kinds import Action, ActionType
from indexledger.domain.review.measures.cut_off_data import CutOffData, Lacking

_NO_TRADING = (0.0, 0.0, 0.0)


class Flows(NamedTuple):
    """One figure a day. The days before `first` do not count."""

    volumes: list[float]
    turnovers: list[float]  # In the index currency, at the cut-off's rate.
    first: int


class TradingPeriod:
    def __init__(self, data: CutOffData, days: Sequence[date]) -> None:
        self.data = data
        self.days = days

    @cached_property
    def rows(self) -> list[Mapping[str, tuple[float, float, float]]]:
        return [self.data.market.trading(day) for day in self.days]

    def counted(self, name: str) -> Flows:
        flows = self._flows(name, date.max)
        if flows.first >= len(self.days):
            skipped = self.data.settings.new_listing_days
            raise Lacking(f"it has no trading days beyond its first {skipped}")
        if not any(flows.turnovers) and not any(name in row for row in self.rows):
            raise Lacking(f"no prices are on record from {self.days[0]}")
        return flows

    def _own(self, name: str) -> Flows:
        data = self.data
        rates = [float(data.rate(name))] * len(self.days)
        if name in data.market.currency_changes():
            rates = [float(data.rate(name, day)) for day in self.days]
        rows = [row.get(name, _NO_TRADING) for row in self.rows]
        for company, day in data.disregarded:
            if company == name and day in self.days:
                rows[self.days.index(day)] = _NO_TRADING
        listed_on = data.instrument(name).listed_on
        first = 0
        if listed_on and listed_on >= self.days[0]:
            first = bisect_left(self.days, listed_on) + data.settings.new_listing_days
        return Flows(
            [row[1] for row in rows], [row[2] * rate for row, rate in zip(rows, rates, strict=True)], first
        )

    def _flows(self, name: str, before: date) -> Flows:
        """With what it gained or gave up through the actions that went ex before a day."""
        flows = self._own(name)
        divided_on = None
        for action in self.data.actions(name):
            if not self.days[0] < action.ex_date < before:
                continue
            end = bisect_left(self.days, action.ex_date)
            if action.type is ActionType.SPIN_OFF and self._is_new_listing(action):
                share = self._value_share(action, name)
                if name == action.other:
                    units = 1.0 if self.data.market.predates(Fix.VOLUME_UNITS) else float(action.ratio)
                    flows = self._inherit(flows, action, end, share * units, share)
                elif divided_on != action.ex_date:
                    divided_on = action.ex_date
                    for figures in (flows.volumes, flows.turnovers):
                        figures[:end] = [figure * share for figure in figures[:end]]
            elif action.type is ActionType.TAKEOVER and name == action.other and self._is_merger(action):
                flows = self._inherit(flows, action, end, float(action.ratio), 1.0)
        return flows

    def _inherit(self, own: Flows, action: Action, end: int, of_volume: float, of_turnover: float) -> Flows:
        """The other company of an action gets a part of its instrument's earlier trading."""
        given = self._flows(action.instrument, action.ex_date)
        theirs, ours = (self._later_splits(name, action.ex_date) for name in action.instruments)
        for at in range(given.first, end):
            own.volumes[at] += given.volumes[at] * of_volume * (theirs[at] / ours[at])
            own.turnovers[at] += given.turnovers[at] * of_turnover
        return own._replace(first=min(own.first, given.first))

    def _later_splits(self, name: str, before: date) -> list[float]:
        """For each day: what one share had become by an ex-date, in whose shares that action's terms are."""
        multiples = [1.0] * len(self.days)
        for ex_date, held, new in (
            () if self.data.market.predates(Fix.VOLUME_UNITS) else self.data.splits(name)
        ):
            end = bisect_left(self.days, ex_date) if ex_date < before else 0
            multiples[:end] = [multiple * float(new / held) for multiple in multiples[:end]]
        return multiples

    def _is_merger(self, action: Action) -> bool:
        return is_share_bid(action, self.data.market, self.data.rules, self.data.fx)

    def _is_new_listing(self, spin_off: Action) -> bool:
        """Shares of a company that was trading well before the spin-off bring no history with them."""
        start = self.data.calendar.shift(spin_off.ex_date, -self.data.settings.new_listing_days - 1)
        return spin_off.other not in self.data.market.closes(start)

    def _value_share(self, spin_off: Action, name: str) -> float:
        """The company's part of the market value of the parent and its offspring, at their first close."""
        data, day = self.data, spin_off.ex_date
        ratios = {
            action.other: action.ratio
            for action in data.actions(spin_off.instrument)
            if (action.type, action.instrument, action.ex_date) == (spin_off.type, spin_off.instrument, day)
        }
        counts = {spin_off.instrument: ONE, **ratios}
        with suppress(Lacking):  # Without listed shares, the terms give the same proportions.
            counts = {company: data.listed_shares(company, [day])[0] for company in counts}
        values = {company: count * self._first_close(company, day) for company, count in counts.items()}
        total = sum(values.values())
        return float(values[name] / total) if total else float(name == spin_off.instrument)

    def _first_close(self, name: str, day: date) -> Decimal:
        market = self.data.market
        days = self.days[bisect_left(self.days, day) :]
        day = next((later for later in days if name in market.closes(later)), day)
        close = last_price(market, name, day)
        return close * self.data.rate(name, day) if close else ZERO
