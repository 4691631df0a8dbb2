"""A fund's list of holdings: the date is in the title, and cash and derivatives stand among the shares."""

import re
from collections.abc import Set

from indexledger.feeds.cells.dates import is_date, unaccented
from indexledger.feeds.cells.numbers import is_null
from indexledger.feeds.cells.units import CURRENCIES
from indexledger.feeds.tables.body import Body
from indexledger.feeds.tables.grids import Grid
from indexledger.feeds.tables.headings import listed, means
from indexledger.feeds.vendors.layout import Layout

_CLASSES = "assetclass assettype securitytype anlageklasse beleggingscategorie classedactifs classedactif"
_TICKERS = "ticker issuerticker holdingticker stockticker emittententicker beurscodeemittent symbol isin"
_NAMES = "name naam nom securityname holdingname holdings company description"
_SHARES = re.compile("equit|stock|share|aandel|aktie|action|reit|depositary|depository|^adr$|^gdr$")
_OTHERS = re.compile(
    "cash|money market|future|forward|swap|option|derivat|^fx|currency|bond|fixed income|collateral|"
    "geldmarkt|barmittel|liquid|contant"
)
_AS_OF = re.compile(r"\b(?:as (?:of|at|on)|per|stand|au|am|vom|date|datum)\b", re.IGNORECASE)
_OTHER_DAYS = re.compile(
    "inception|launch|aufleg|oprichting|lancement|download|generated|printed", re.IGNORECASE
)


def _dates_in(line: str) -> list[str]:
    words = [word.strip("()[];:") for word in line.split()]
    spans = (" ".join(words[at : at + count]).rstrip(",.") for at in range(len(words)) for count in (1, 3))
    return [span for span in dict.fromkeys(spans) if is_date(span)]


def dates_above(body: Body) -> list[str]:
    """The dates in the title that the holdings may be of."""
    lines = [line for line in body.title_text.splitlines() if not _OTHER_DAYS.search(line)]
    marked = [day for line in lines if _AS_OF.search(line) for day in _dates_in(line)]
    return list(dict.fromkeys(marked or (day for line in lines for day in _dates_in(line))))


def _is_holdings(headings: Set[str]) -> bool:
    dated = any(means(heading, "after_close") or means(heading, "effective") for heading in headings)
    ours = not headings.isdisjoint(("afterclose", "effective", "instrument"))
    return not dated or (not ours and not headings.isdisjoint(_CLASSES.split()))


def _is_cash(ticker: str, name: str) -> bool:
    unlisted = is_null(ticker) and ticker != "NA"
    says_cash = bool(re.search(r"\b(cash|dollar|euro|sterling)\b", name, re.IGNORECASE))
    return bool(re.fullmatch(r"\$?CASH[_ ][A-Z]{3}", ticker)) or (
        says_cash and (unlisted or ticker in CURRENCIES or ticker == name.upper() == "CASH")
    )


def _keep_shares(grid: Grid, body: Body) -> None:
    classes, tickers, names = (body.cells(body.find(headings)) for headings in (_CLASSES, _TICKERS, _NAMES))
    others = [
        bool(_OTHERS.search(unaccented(kind))) if kind else _is_cash(ticker, name)
        for kind, ticker, name in zip(classes, tickers, names, strict=True)
    ]
    if left := [name or ticker for name, ticker, other in zip(names, tickers, others, strict=True) if other]:
        grid.warnings.append(
            f"{grid.place(body.lines[others.index(True)])}: rows left out, of cash and whatever else is not "
            f"a share: {len(left)} ({listed(left)})."
        )
        body.keep([not other for other in others])
        body.partial = True
    kept = {kind for kind, other in zip(classes, others, strict=True) if not other and not is_null(kind)}
    if unknown := sorted(kind for kind in kept if not _SHARES.search(unaccented(kind))):
        grid.warnings.append(
            f"{grid.name}: the asset class {listed(unknown)} is not known, and counts as shares."
        )


HOLDINGS = Layout(
    "a fund's holdings",
    ("composition", "review", "members"),
    _is_holdings,
    aliases={
        "instrument": "issuerticker holdingticker stockticker emittententicker beurscodeemittent",
        "shares": "sharesheld sharesparvalue nominale nominal",
        "weight": "ofnetassets ofmarketvalue offund offunds marketweight weightings portfolioweight",
    },
    amend=_keep_shares,
)
