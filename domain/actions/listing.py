"""When a company ceases to be listed, and when it comes back."""

from collections.abc import Mapping, Sequence
from datetime import date

from indexledger.domain.actions.treatments import LEAVING, evening_order
from indexledger.domain.editions import Fix
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Action, Reference
from indexledger.domain.market.market import Market


def actions_by_company(market: Market) -> Mapping[str, Sequence[Action]]:
    def by_company() -> dict[str, list[Action]]:
        found: dict[str, list[Action]] = {}
        for action in sorted(market.other_actions(), key=evening_order):
            for name in action.instruments:
                found.setdefault(name, []).append(action)
        return found

    return market.remembered("actions", by_company)


def ending(market: Market, name: str, day: date) -> str | None:
    """How the company had ceased to be listed by a day, if it had."""
    said = market.latest(Reference, f"{name} delisted", day)
    if said and said.value.lower() == "true":
        return f"delisted on {said.date}"
    for action in actions_by_company(market).get(name, ()):
        ends = action.instrument == name and action.type in LEAVING
        if ends and action.ex_date <= day and not (said and said.date >= action.ex_date):
            return f"gone since the {action}"
    return None


def relisted_on(market: Market, name: str, day: date) -> date | None:
    """The latest day, up to this one, on which it came back after it had ceased to be listed."""
    while not market.predates(Fix.IDENTITY) and (said := market.latest(Reference, f"{name} delisted", day)):
        day = said.date - ONE_DAY
        if said.value.lower() == "false" and ending(market, name, day):
            return said.date
    return None
