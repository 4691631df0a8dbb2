"""The simulated market of 1999 to 2023, in floats and in euros, and the files that tell of it."""

import math
import random
from datetime import date

import exchange_calendars

from tests.cli.running import write

FIRST, LAST = date(1999, 1, 4), date(2023, 12, 29)
ADDED, REMOVED = date(2005, 6, 4), date(2010, 5, 3)
GAMMA_LEAVES, GAMMA_RETURNS = date(2003, 9, 1), date(2015, 3, 2)
TO_NEW_YORK, RENAMED, TICKER_PASSES = date(2008, 3, 3), date(2012, 2, 1), date(2014, 7, 1)
SPLIT, TO_360, REBASED, NEW_RATE = date(2017, 6, 1), date(2011, 1, 3), date(2013, 1, 2), date(2016, 1, 4)
RECOMPOSED, DECREMENT_ENDS, HEDGE_ENDS = date(2015, 3, 20), date(2019, 12, 31), date(2021, 6, 30)
WRONG_DAY = date(2003, 8, 29)  # The eve of a divisor change, so the fault would last.
FIRST_SHARES = {"ALFA": 1000, "BETA": 2000, "GAMMA": 1500}
LATER_SHARES = {"ALFA": 800, "BETA": 1000, "GAMMA": 3000, "DELTA": 500}


def _sessions(name):
    return set(exchange_calendars.get_calendar(name, start=FIRST, end=LAST).sessions.date)


def _walk(chance, start, deviation):
    level, found = start, {}
    for day in DAYS:
        level *= math.exp(chance.gauss(0, deviation))
        found[day] = round(level, 4)
    return found


DAYS, NEW_YORK = sorted(_sessions("XAMS") - {REMOVED} | {ADDED}), _sessions("XNYS")
_chance = random.Random(17)
DOLLAR, OUTSIDE = _walk(_chance, 1.2, 0.004), _walk(_chance, 5000, 0.01)
FORWARD = {day: round(rate * 1.001, 6) for day, rate in DOLLAR.items()}
INTEREST = {day: round(2 * math.cos(n / 900) + 1, 3) for n, day in enumerate(DAYS)}
CLOSES = {name: _walk(_chance, 50, 0.012) for name in LATER_SHARES}
CLOSES["ALFA"] = {
    day: close if day < TO_NEW_YORK else round(close * DOLLAR[day], 4)
    for day, close in CLOSES["ALFA"].items()
    if day < TO_NEW_YORK or day in NEW_YORK
}
CLOSES["BETA"] = {day: close / 2 if day >= SPLIT else close for day, close in CLOSES["BETA"].items()}
CLOSES["GAMMA"] = {
    day: close if day < GAMMA_LEAVES else round(close / 40, 4)
    for day, close in CLOSES["GAMMA"].items()
    if not GAMMA_LEAVES <= day < GAMMA_RETURNS
}


def _dividends():
    """A company, an ex-date, an amount in its currency of that day, and any rate of its own."""
    for year in range(FIRST.year, LAST.year + 1):
        day = REMOVED if year == REMOVED.year else next(d for d in DAYS if d >= date(year, 5, 9))
        for name in ("ALFA", "BETA", "DELTA"):
            last = CLOSES[name][max(d for d in CLOSES[name] if d < day)]
            yield name, day, round(last * 0.02, 3), 0 if (name, year) == ("ALFA", 2004) else None


DIVIDENDS = list(_dividends())
DEFINITION = f"""
code = "LONG"
name = "Long"
currency = "EUR"
calendar = "XAMS"
base_date = {FIRST}
base_value = 1000
composition = "composition.csv"
variant = [
    {{ code = "GROSS", kind = "gross_return" }},
    {{ code = "NET", kind = "net_return" }},
    {{ code = "POINTS", kind = "decrement_points", underlying = "NET", points = 5 }},
    {{ code = "LESS", kind = "decrement", underlying = "GROSS", rate = 0.03 }},
]

[[version]]
from = {TO_360}
variant = [{{ code = "POINTS", day_count = 360 }}]

[[version]]
from = {REBASED}
name = "Long 100"
rebase_to = 100
variant = [{{ code = "NET", rebase_to = 500 }}]

[[version]]
from = {NEW_RATE}
variant = [{{ code = "LESS", rate = 0.05 }}]
"""


def _following(code, underlying, variant):
    keys = f'code = "{code}"', f'underlying = "{underlying}"', 'currency = "EUR"', 'calendar = "XAMS"'
    write(f"{code}.toml", *keys, f"base_date = {FIRST}", "base_value = 100", f"variant = [{{ {variant} }}]")


def _ticker(name, day):
    """As a vendor names it on a day."""
    if name == "ALFA" and day >= RENAMED:
        return "OMEGA"
    return "ALFA" if name == "DELTA" and day >= TICKER_PASSES else name


def write_files():
    companies = (f"{name},XAMS,{'BE' if name == 'BETA' else 'NL'},EUR,{name.title()}" for name in CLOSES)
    write("instruments.csv", "instrument,market,country,currency,name", *companies)
    write("calendar.csv", "date,market,open", f"{ADDED},XAMS,true", f"{REMOVED},XAMS,false")
    series = {"ECB:USD": DOLLAR, "FWD1M:USD": FORWARD}
    write("rates.csv", "date,series,value", *(f"{d},{s},{v}" for s in series for d, v in series[s].items()))
    write("interest.csv", "date,series,value", *(f"{d},EURIBOR3M,{v}" for d, v in INTEREST.items()))
    write("levels.csv", "date,series,level", *(f"{day},WORLD,{level}" for day, level in OUTSIDE.items()))
    write(
        "reference.csv",
        "date,instrument,attribute,value",
        *(f"{TO_NEW_YORK},ALFA,{change}" for change in ("market,XNYS", "currency,USD")),
        *(f"{RENAMED},ALFA,{change}" for change in ("name,Omega", "isin,US0378331005", "alias,OMEGA")),
        f"{TICKER_PASSES},DELTA,alias,ALFA",
        f"{GAMMA_RETURNS},GAMMA,delisted,false",
    )
    closes = {(day, name): close for name in CLOSES for day, close in CLOSES[name].items()}
    write("fix.csv", "date,instrument,close", f"{WRONG_DAY},GAMMA,{closes[WRONG_DAY, 'GAMMA']}")
    closes[WRONG_DAY, "GAMMA"] += 1
    write(
        "prices.csv", "date,instrument,close", *(f"{d},{_ticker(n, d)},{c}" for (d, n), c in closes.items())
    )
    write(
        "actions.csv",
        "ex_date,instrument,type,amount,tax_rate,new,held",
        *(
            f"{d},{_ticker(n, d)},dividend,{amount},{'' if tax is None else tax},,"
            for n, d, amount, tax in DIVIDENDS
        ),
        f"{GAMMA_LEAVES},GAMMA,removal,,,,",
        f"{SPLIT},BETA,split,,,2,1",
    )
    write("taxes.csv", "from,country,rate,until", "1990-01-01,BE,0.25,2015-12-31")
    compositions = (FIRST, FIRST_SHARES), (RECOMPOSED, LATER_SHARES)
    rows = (
        f"{day},{_ticker(name, day)},{count}"
        for day, shares in compositions
        for name, count in shares.items()
    )
    write("composition.csv", "after_close,instrument,shares", *rows)
    write("LONG.toml", DEFINITION)
    _following("ONNET", "NET", 'code = "CALM", kind = "volatility_target", target = 0.08')
    _following("ONWORLD", "WORLD", 'code = "HEDGED", kind = "currency_hedged", hedge = "USD"')
