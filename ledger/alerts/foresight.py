"""What the checks can already say of facts that no index has used yet."""

from collections.abc import Iterable, Sequence
from datetime import date

from indexledger.domain.checks.closes import Use
from indexledger.domain.checks.facts import check_facts
from indexledger.domain.checks.findings import Finding
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import Action, Fact, Judgement, OutsideLevel, Price, Rate
from indexledger.domain.market.market import Market
from indexledger.domain.rulebook.check_rules import CheckRules


def settings_of(market: Market) -> list[CheckRules]:
    """Every index's latest, or else the defaults."""
    return list(dict.fromkeys(index.rules_on(date.max).checks for index in market.all(Definition))) or [
        CheckRules()
    ]


def foresee(market: Market, facts: Sequence[Fact]) -> list[tuple[Finding, bool]]:
    """Each finding and whether it would hold, under any index's settings."""
    facts = [fact for fact in facts if isinstance(fact, Price | Rate | OutsideLevel | Action | Judgement)]
    if not facts:
        return []
    return one_for_each_cause(
        (finding, rules.holds(finding.check, finding.is_contradiction))
        for rules in settings_of(market)
        for finding in check_facts(market, facts, Use(rules))
    )


def one_for_each_cause(fired: Iterable[tuple[Finding, bool]]) -> list[tuple[Finding, bool]]:
    """Of findings and whether they hold. One that holds outranks a flag."""
    found: dict[str, tuple[Finding, bool]] = {}
    for finding, holds in fired:
        if not found.get(finding.cause, (finding, False))[1]:
            found[finding.cause] = finding, holds
    return list(found.values())
