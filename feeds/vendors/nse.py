"""India's exchanges: the daily file of every security, and the list of corporate actions in words."""

import re
from collections.abc import Iterator, Set
from decimal import Decimal

from indexledger.feeds.tables.body import Body
from indexledger.feeds.tables.grids import Grid, Row
from indexledger.feeds.tables.headings import means
from indexledger.feeds.vendors.layout import Layout, having

_NUMBER = r"(\d{1,9}(?:\.\d{1,9})?)"
_RUPEES = rf"r[se]\.?[ -]*{_NUMBER}(?:/-)?"
_PER_SHARE = r"(?: ?per (?:equity )?sh(?:are)?\.?| each)?"
_DIVIDEND = re.compile(rf"((?:\w+ )?)(?:dividend|div\.?)(?: of)?[ -]*{_RUPEES}{_PER_SHARE}")
_BONUS = re.compile(rf"bonus(?: issue)?[ -]*{_NUMBER} ?: ?{_NUMBER}")
_SPLIT = re.compile(
    rf"[a-z .()-]*(?:split|splt|consolidation)[a-z .()-]*?{_RUPEES}{_PER_SHARE} to {_RUPEES}{_PER_SHARE}"
)
_NO_EFFECT = re.compile(
    r"[a-z -]*general meeting|[ae]gm|interest payment|buy ?back(?: of shares)?|book closure"
)
_SHARES = dict.fromkeys(("series", "sctysrs"), "EQ BE BZ SM ST A B T X XT Z")  # Not bonds or warrants.
_BETWEEN = re.compile(r" ?(?:/(?!-)|\+|&| and ) ?")


def _actions(purpose: str) -> Iterator[tuple[str, str, str, str]]:
    """Type, amount, new and held. What cannot be read comes with no type."""
    cash: dict[str, Decimal] = {}
    for part in _BETWEEN.split(" ".join(purpose[:500].lower().replace("–", "-").rstrip(". ").split())):
        if found := _DIVIDEND.fullmatch(part):
            kind = "special_dividend" if found[1] in ("special ", "spl ") else "dividend"
            cash[kind] = cash.get(kind, Decimal(0)) + Decimal(found[2])
        elif found := _BONUS.fullmatch(part):
            yield "bonus", "", found[1], found[2]
        elif found := _SPLIT.fullmatch(part):  # From a face value of 10 to one of 2, two shares become ten.
            yield "split", "", found[1], found[2]
        elif not _NO_EFFECT.fullmatch(part):
            yield "", "", "", ""
    yield from ((kind, f"{amount:f}", "", "") for kind, amount in cash.items())


def _is_in_words(headings: Set[str]) -> bool:
    has_terms = any(
        means(heading, name) for heading in headings for name in ("type", "amount", "new", "ratio")
    )
    return {"purpose", "exdate"} <= headings and not has_terms


def _read_purposes(grid: Grid, body: Body) -> None:
    rows: list[Row] = []
    lines = []
    for row, purpose, line in zip(body.rows, body.cells(body.find("purpose")), body.lines, strict=True):
        for terms in dict.fromkeys(_actions(purpose)):
            rows.append((*row[: len(body.header)], *terms))
            lines.append(line)
    if silent := len(set(body.lines) - set(lines)):
        grid.understanding.append(f"rows skipped: {silent} (meetings, interest and buy-backs)")
    body.header, body.rows, body.lines = [*body.header, "type", "amount", "new", "held"], rows, lines


DAILY = Layout(
    "an exchange's daily file",
    ("prices",),
    having("symbol series date1", "symbol series tottrdqty", "traddt tckrsymb", "sccode noofshrs"),
    aliases={
        "date": "date1 traddt tradingdate",
        "instrument": "tckrsymb sccode",
        "close": "clspric",
        "volume": "ttltrdqnty tottrdqty ttltradgvol noofshrs",
        "turnover": "tottrdval ttltrfval netturnov",
    },
    complete=True,
    usual=_SHARES,
)
ACTIONS = Layout(
    "an exchange's corporate actions",
    ("actions",),
    _is_in_words,
    aliases={"instrument": "securitycode"},
    amend=_read_purposes,
    assumes={"decimal": "."},
    complete=True,
    usual=_SHARES,
)
