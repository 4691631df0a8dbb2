"""A simulated market with every type of corporate action. Its prices go ex as the rules say."""

from dataclasses import dataclass
from decimal import Decimal

from indexledger.domain.facts.kinds import Members, Price, Shares
from indexledger.ledger.calendars import find_calendar
from tests.domain.review.market import reference, xams
from tests.histories.family import BASE, FIRST, LAST, REVIEWS
from tests.scenario import D, action, instrument, rate

LONDON = "L1"  # Quoted in pounds, and open on days when Amsterdam is shut.
OPEN = {
    mic: {day for day in find_calendar(mic, 2024).days if FIRST <= day <= LAST} for mic in ("XAMS", "XLON")
}
MOST_ENDINGS = {"XAMS": 6, "XBRU": 1, "XLON": 0, "XLUX": 1}


@dataclass
class Company:
    name: str
    market: str
    price: Decimal
    shares: Decimal
    free_float: Decimal
    traded: Decimal  # The part of its shares that changes hands in a day.
    suspended: bool = False

    def trades_on(self, day):
        return day in OPEN["XLON" if self.market == "XLON" else "XAMS"]


class SimulatedMarket:
    """With `as_one`, all prices move by one factor and nobody gains or loses, so `growth` is every level."""

    def __init__(self, rng, as_one=False):
        self._rng, self._as_one = rng, as_one
        self.facts, self.growth = [rate(FIRST, "EURIBOR3M", 3)], {}
        self._alive, self._endings, self._born = {}, [], 0
        for name in (f"A{number:02}" for number in range(1, 21)):
            self._list(name, "XAMS")
        for name, market in (*((f"B{n}", "XBRU") for n in range(1, 6)), (LONDON, "XLON"), ("X1", "XLUX")):
            self._list(name, market)
        self._bel20 = {"B1", "B2", "B3", LONDON}
        self._publish_members(FIRST)
        growth, self._pound = D(1), D("0.8")
        for day in sorted(OPEN["XAMS"] | OPEN["XLON"]):
            self._busy = set()
            if day > BASE:
                self._evening(day)
            factor = self._move(20) if day in OPEN["XAMS"] & OPEN["XLON"] else 1
            self._close(day, factor)
            self.growth[day] = growth = growth * factor

    def _move(self, per_mille):
        return 1 + D(self._rng.randint(-per_mille * 100, per_mille * 100)) / 100_000

    def _list(self, name, market, day=None, price=None, shares=None):
        rng = self._rng
        price = price or D(rng.randint(2000, 6000)) / 100
        shares = shares or round(D(rng.randint(1000, 4000)) * 10**6 / price)
        traded = D(rng.choice(["0.0008", "0.0015", *["0.004"] * 6, *["0.01"] * 6]))
        self._alive[name] = Company(name, market, price, D(shares), D(rng.randint(12, 20)) / 20, traded)
        currency = "GBP" if name == LONDON else "EUR"
        self.facts.append(
            instrument(name, currency, "NL" if market == "XAMS" else "BE", market, listed_on=day)
        )
        self._publish_shares(day or FIRST, self._alive[name])

    def _publish_shares(self, day, company):
        self.facts.append(Shares(day, company.name, D(round(company.shares)), company.free_float))

    def _publish_members(self, day):
        self.facts = [fact for fact in self.facts if not (isinstance(fact, Members) and fact.day == day)]
        self.facts.append(Members(day, "BEL20", tuple(sorted(self._bel20))))

    def _close(self, day, factor):
        if day in OPEN["XAMS"]:
            self._pound = self._pound if self._as_one else round(self._pound * self._move(5), 5)
            self.facts += [rate(day, series, self._pound) for series in ("ECB:GBP", "FIX:GBP")]
        for company in self._alive.values():
            if company.trades_on(day) and not company.suspended:
                company.price = round(company.price * (factor if self._as_one else self._move(30)), 12)
                volume = round(company.shares * company.traded * self._move(300))
                self.facts.append(Price(day, company.name, company.price, D(volume)))
        outsiders = [n for n, c in self._alive.items() if c.market == "XBRU" and n not in self._bel20]
        if day in REVIEWS and outsiders and self._rng.random() < 0.5:
            self._bel20 -= {self._rng.choice(sorted(self._bel20 - {LONDON}))}
            self._bel20 |= {self._rng.choice(outsiders)}
            self._publish_members(day)

    def _evening(self, day):
        rng, before = self._rng, len(self.facts)
        for company in list(self._alive.values()):
            if company.suspended and company.trades_on(day) and rng.random() < 0.3:
                (self._removal if rng.random() < 0.3 and self._may_end(company) else self._resume)(
                    day, company
                )
        happenings = [self._dividend, self._issue, self._issue, self._split, self._spin_off, self._takeover]
        happenings += [
            self._takeover,
            self._removal,
            self._new_figures,
            self._ipo,
            self._suspend,
            self._penalty,
        ]
        for happening in rng.choices(happenings, k=rng.choice([0, 0, 1, 1, 1, 2])):
            if company := self._free_company(day):
                shares = company.shares
                happening(day, company)
                if company.shares != shares and rng.random() < 0.6:  # A vendor does not always keep up.
                    self._publish_shares(day, company)
        tonight = {(fact.kind, fact.identity): fact for fact in self.facts[before:]}
        self.facts[before:] = tonight.values()

    def _free_company(self, day, markets=None):
        free = [
            company
            for name, company in self._alive.items()
            if name not in self._busy and company.trades_on(day) and not company.suspended
            if markets is None or company.market in markets
        ]
        chosen = self._rng.choice(free) if free else None
        self._busy.add(chosen and chosen.name)
        return chosen

    def _notice(self, day, company, type, **terms):
        self._busy.add(company.name)
        self.facts.append(action(day, company.name, type, **terms))

    def _part(self, company, least, most):
        return round(company.price * self._rng.randint(least, most) / 100, 4)

    def _dividend(self, day, company):
        type = self._rng.choice(
            ["dividend", "optional_dividend", "share_dividend", "special_dividend", "other_rights"]
        )
        amount = self._part(company, 1, 8)
        self._notice(day, company, type, amount=amount)
        if not self._as_one or type in ("special_dividend", "other_rights"):
            company.price -= amount
        if self._rng.random() < 0.3:
            self._split(day, company)

    def _issue(self, day, company):
        new, paid = D(0), D(0)
        for type in self._rng.choice([["rights"], ["bonus"], ["rights", "bonus"]]):
            held = self._rng.choice([2, 4, 5])
            terms = {"price": self._part(company, 50, 90)} if type == "rights" else {}
            self._notice(day, company, type, new=1, held=held, **terms)
            new, paid = new + D(1) / held, paid + terms.get("price", 0) / D(held)
        company.price, company.shares = (company.price + paid) / (1 + new), company.shares * (1 + new)

    def _split(self, day, company):
        new, held = self._rng.choice([(2, 1), (5, 1), (1, 4), (5, 2)])
        self._notice(day, company, "split", new=new, held=held)
        company.price, company.shares = company.price * held / new, company.shares * new / held

    def _new_name(self):
        self._born += 1
        self._busy.add(f"N{self._born}")
        return f"N{self._born}"

    def _spin_off(self, day, company):
        if company.market != "XAMS":
            return
        name, price, held = self._new_name(), self._part(company, 30, 60), self._rng.choice([2, 4])
        eligible = self._rng.random() < 0.7
        self._notice(day, company, "spin_off", new=1, held=held, other=name, price=price, eligible=eligible)
        self._list(name, company.market, day, price, company.shares / held)
        company.price -= price / held

    def _ipo(self, day, company):
        if company.market == "XAMS":
            self._list(self._new_name(), "XAMS", day)

    def _may_end(self, company):
        return self._endings.count(company.market) < MOST_ENDINGS[company.market]

    def _end(self, day, company):
        self._endings.append(self._alive.pop(company.name).market)
        if company.name in self._bel20:
            self._bel20.remove(company.name)
            self._publish_members(xams().before(day))

    def _takeover(self, day, company):
        if not self._may_end(company):
            return
        buyer = self._free_company(
            day, {company.market, "XAMS", "XBRU"} if self._rng.random() < 0.3 else {"XAMS"}
        )
        cash = self._rng.choice(
            [0, 0, self._part(company, 5, 20), self._part(company, 40, 60), company.price]
        )
        terms = {"amount": cash} if cash else {}
        if cash != company.price:
            ratio = round((company.price - cash) / buyer.price, 12 if self._as_one else 2) or D("0.01")
            terms |= {"new": ratio, "held": 1, "other": buyer.name} | ({"price": buyer.price} if cash else {})
            buyer.shares += company.shares * ratio
            self._publish_shares(day, buyer)
        self._notice(day, company, "takeover", **terms)
        self._end(day, company)

    def _removal(self, day, company):
        if self._may_end(company):
            price = None if self._as_one else self._rng.choice([None, D(0), self._part(company, 50, 120)])
            self._notice(day, company, "removal", price=price)
            self._end(day, company)

    def _suspend(self, day, company):
        if not self._as_one:
            self._notice(day, company, "suspension")
            company.suspended = True

    def _resume(self, day, company):
        self._notice(day, company, "resumption")
        company.suspended = False

    def _new_figures(self, day, company):
        company.shares *= D(self._rng.choice(["0.7", "1.1", "1.4"]))
        company.free_float = D(self._rng.randint(8, 20)) / 20
        self._publish_shares(day, company)

    def _penalty(self, day, company):
        if self._rng.random() < 0.3:
            self.facts.append(reference(company.name, "penalty_bench", day=day))
