"""Which role may record which kind of fact."""

from collections.abc import Collection, Iterable, Sequence

from indexledger.api.calls import Call
from indexledger.domain.errors import Denied
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.filings import Filing
from indexledger.domain.facts.kinds import UNDATED, Judgement, JudgementType
from indexledger.domain.market.market import Market
from indexledger.domain.roles import JUDGES, OPERATORS, STAFF, in_order
from indexledger.ledger.commit import Caller

MARKET_DATA = ("instruments", "prices", "ticks", "actions", "rates", "shares", "holdings", "levels")
IMPORTERS = {
    **dict.fromkeys(MARKET_DATA, OPERATORS | {"feed"}),
    **dict.fromkeys(("members", "taxes", "reference", "calendar", "composition", "review"), OPERATORS),
    **dict.fromkeys(("judgements", "policy"), JUDGES),
    "endings": STAFF,
}
KINDS = (*IMPORTERS, "definition")


def require(caller: Caller, roles: Collection[str], what: str) -> None:
    if caller.role not in roles:
        allowed = " or ".join(in_order(roles))
        raise Denied(f"{what} needs the {allowed} role; {caller.account} acts as {caller.role}.")


def require_kinds(call: Call, kinds: Iterable[str]) -> None:
    if call.kinds is not None and (others := set(kinds) - call.kinds):
        raise Denied(
            f"{call.caller.account} may record only {', '.join(sorted(call.kinds))}, and this has "
            f"{', '.join(sorted(others))}. An admin can change that: indexledger account update"
        )


def check_filings(call: Call, market: Market, filings: Sequence[Filing]) -> None:
    """By the facts, not by the file's kind: a vendor's prices can bring actions with them."""
    require_kinds(call, (kind for filing in filings for kind in filing.kinds))
    _check_judgements(call.caller, market, filings)


def _judges(market: Market, judgement: Judgement) -> Collection[str]:
    match judgement.type:
        case JudgementType.SELECT | JudgementType.DESELECT:
            if (index := market.get(Definition, UNDATED, judgement.index)) is None:
                return JUDGES  # It is refused for that, in better words.
            return {"supervisor" if index.rules_on(judgement.date).supervisor else "design"}
        case JudgementType.KEEP_SUSPENDED | JudgementType.ACCEPT_TAKEOVER | JudgementType.ADJUST:
            return {"design"}
    return JUDGES


def _check_judgements(caller: Caller, market: Market, filings: Iterable[Filing]) -> None:
    for filing in filings:
        if filing.holds(Judgement):
            for entry in filing.entries:
                assert isinstance(entry.fact, Judgement)
                what = f"{filing.place(entry)}: a judgement of type {entry.fact.type}"
                require(caller, _judges(market, entry.fact), what)
