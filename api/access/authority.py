"""Which role may record which kind of fact."""

from collections.abc import Collection, Iterable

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


def require(caller: Caller, roles: Collection[str], what: str) -> None:
    if caller.role not in roles:
        allowed = " or ".join(in_order(roles))
        raise Denied(f"{what} needs the {allowed} role; {caller.account} acts as {caller.role}.")


def _judges(market: Market, judgement: Judgement) -> Collection[str]:
    match judgement.type:
        case JudgementType.SELECT | JudgementType.DESELECT:
            if (index := market.get(Definition, UNDATED, judgement.index)) is None:
                return JUDGES  # It is refused for that, in better words.
            return {"supervisor" if index.rules_on(judgement.date).supervisor else "design"}
        case JudgementType.KEEP_SUSPENDED | JudgementType.ACCEPT_TAKEOVER | JudgementType.ADJUST:
            return {"design"}
    return JUDGES


def check_judgements(caller: Caller, market: Market, filings: Iterable[Filing]) -> None:
    for filing in filings:
        if filing.entries and isinstance(filing.entries[0].fact, Judgement):
            for entry in filing.entries:
                assert isinstance(entry.fact, Judgement)
                what = f"{filing.place(entry)}: a judgement of type {entry.fact.type}"
                require(caller, _judges(market, entry.fact), what)
