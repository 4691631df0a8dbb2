"""Other ways of writing down one history."""

from dataclasses import replace

from indexledger.domain.facts.kinds import Action, ActionType, Instrument, Judgement, Members, Price, Shares
from tests.histories.market import LONDON


def renamed(facts):
    """The new names sort the other way round."""
    old = sorted(fact.instrument for fact in facts if isinstance(fact, Instrument))
    new = {name: f"Z{len(old) - at:02}" for at, name in enumerate(old)}

    def rename(fact):
        if isinstance(fact, Members):
            return replace(fact, members=tuple(sorted(new[name] for name in fact.members)))
        names = {field: new[name] for field in ("instrument", "other") if (name := getattr(fact, field, ""))}
        return replace(fact, **names)

    return [rename(fact) for fact in facts]


def _scaled(fact, **factors):
    given = {name: value * by for name, by in factors.items() if (value := getattr(fact, name)) is not None}
    return replace(fact, **given)


def in_pence(facts, notices_too):
    def restate(fact):
        if fact.instruments[:1] != (LONDON,):
            return fact
        if isinstance(fact, Instrument):
            return replace(fact, currency="GBX")
        if isinstance(fact, Action) and (fact.amount or fact.price):
            return _scaled(fact, amount=100, price=100) if notices_too else replace(fact, currency="GBP")
        return _scaled(fact, close=100) if isinstance(fact, Price) else fact

    return [restate(fact) for fact in facts]


def with_split(facts, split):
    """Every later price, count and term is in the new shares."""
    name, ratio = split.instrument, split.ratio

    def restate(fact):
        if name not in fact.instruments or fact.day < split.ex_date:
            return fact
        match fact:
            case Price():
                return _scaled(fact, close=1 / ratio, volume=ratio)
            case Shares() | Judgement():
                return _scaled(fact, shares=ratio)
            case Action() if fact.other == name:
                return _scaled(fact, new=ratio, price=1 / ratio)
            case Action(type=ActionType.TAKEOVER | ActionType.SPIN_OFF):
                return _scaled(fact, held=ratio, amount=1 / ratio)
            case Action():
                return _scaled(fact, amount=1 / ratio, price=1 / ratio)
        return fact

    return [split, *(restate(fact) for fact in facts)]
