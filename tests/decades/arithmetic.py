"""Every series of that market, by linking each day's returns. There is no divisor here."""

import math
from itertools import pairwise

from tests.decades import market as m


def _tax(name, day):
    if name == "BETA":
        return 0.25 if day.year < 2016 else 0.27 if day.year == 2016 else 0.30
    return 0.25 if day.year < 2007 else 0.15


def _returns():
    """For each day after the first: the growth of the price index, and the gross and net dividend yields."""
    shares, last = dict(m.FIRST_SHARES), {name: closes[m.FIRST] for name, closes in m.CLOSES.items()}

    def worth(day):
        dollars = {"ALFA": m.DOLLAR[day]} if day >= m.TO_NEW_YORK else {}
        return sum(count * last[name] / dollars.get(name, 1) for name, count in shares.items())

    for eve, day in pairwise(m.DAYS):
        if eve == m.RECOMPOSED:
            shares = dict(m.LATER_SHARES)
        if day == m.GAMMA_LEAVES:
            del shares["GAMMA"]
        before, gross, net = worth(eve), 0, 0
        for name, ex_date, amount, own_rate in m.DIVIDENDS:
            if name in shares and eve < ex_date <= day:
                paid = (
                    shares[name] * amount / (m.DOLLAR[eve] if name == "ALFA" and day >= m.TO_NEW_YORK else 1)
                )
                gross, net = (
                    gross + paid,
                    net + paid * (1 - (_tax(name, day) if own_rate is None else own_rate)),
                )
        if day == m.SPLIT:
            shares["BETA"] *= 2
        last.update({name: closes[day] for name, closes in m.CLOSES.items() if day in closes})
        yield eve, day, worth(day) / before, gross / before, net / before


def _volatility_target(underlying):
    levels = [underlying[day] for day in m.DAYS]
    squares = [math.log(b / a) ** 2 for a, b in pairwise(levels)]
    found = {m.DAYS[61]: 100}
    for at in range(62, len(m.DAYS)):
        eve, day = m.DAYS[at - 1 : at + 1]
        weight = min(1, 0.08 / max(math.sqrt(252 / n * sum(squares[at - 2 - n : at - 2])) for n in (20, 60)))
        cash = 1 + m.INTEREST[eve] / 100 * (day - eve).days / 360
        found[day] = found[eve] * (weight * levels[at] / levels[at - 1] + (1 - weight) * cash)
    return found


def _hedged():
    found, start = {m.FIRST: 100}, m.FIRST
    for eve, day in pairwise(day for day in m.DAYS if day <= m.HEDGE_ENDS):
        start = start if eve.month == day.month else eve
        found[day] = found[start] * (
            m.OUTSIDE[day] / m.OUTSIDE[start] - (m.FORWARD[start] / m.DOLLAR[day] - 1)
        )
    return found


def expected_levels():
    found = {code: {m.FIRST: 1000} for code in ("LONG", "GROSS", "NET", "POINTS", "LESS")} | {
        "ONNET": {m.FIRST: 100}
    }
    for eve, day, growth, gross, net in _returns():
        was, days = {code: levels.get(eve) for code, levels in found.items()}, (day - eve).days
        if day == m.REBASED:
            was |= {"LONG": 100, "NET": 500}
        found["LONG"][day] = was["LONG"] * growth
        found["GROSS"][day] = was["GROSS"] * (growth + gross)
        found["NET"][day], found["ONNET"][day] = (was[code] * (growth + net) for code in ("NET", "ONNET"))
        found["POINTS"][day] = was["POINTS"] * (growth + net) - 5 * days / (360 if day >= m.TO_360 else 365)
        if day <= m.DECREMENT_ENDS:
            rate = 0.05 if day >= m.NEW_RATE else 0.03
            found["LESS"][day] = was["LESS"] * (growth + gross - rate * days / 365)
    world = {day: 100 * level / m.OUTSIDE[m.FIRST] for day, level in m.OUTSIDE.items() if day <= m.HEDGE_ENDS}
    return found | {"CALM": _volatility_target(found["ONNET"]), "ONWORLD": world, "HEDGED": _hedged()}
