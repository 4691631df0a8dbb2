"""The layouts that we know. To add one, describe it in a module of this folder and list it here."""

from collections.abc import Sequence
from dataclasses import replace

from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables.body import Body
from indexledger.feeds.tables.grids import Grid
from indexledger.feeds.tables.headings import Form, folded
from indexledger.feeds.vendors import (
    bloomberg,
    bundesbank,
    ecb,
    euronext,
    fred,
    funds,
    mifid,
    nse,
    transposed,
    yahoo,
)
from indexledger.feeds.vendors.layout import PLAIN, Layout, having

LAYOUTS = (
    yahoo.STACKED,
    bundesbank.TIME_SERIES,
    bloomberg.TICKERS_OVER_FIELDS,
    transposed.DATES_ACROSS,
    euronext.HISTORY,
    euronext.INSTRUMENTS,
    euronext.CLOSES,
    yahoo.HISTORY,
    yahoo.YFINANCE,
    Layout("Investing.com", ("prices", "levels"), having("date price vol change")),
    Layout("Stooq", ("prices", "levels"), having("ticker per date close")),
    fred.DOWNLOAD,
    ecb.SDMX,
    ecb.PORTAL,
    nse.DAILY,
    nse.ACTIONS,
    funds.HOLDINGS,
    mifid.POST_TRADE,
)


def _for(form: Form) -> list[Layout]:
    return [layout for layout in LAYOUTS if form.kind in layout.kinds]


def with_every_alias(form: Form) -> Form:
    """For finding the header, while the layout is not known yet."""
    aliases = {name: " ".join(layout.aliases.get(name, "") for layout in _for(form)) for name in form.names}
    return replace(form, aliases=aliases)


def rearranged(grid: Grid, form: Form, options: ReadOptions) -> tuple[Layout, Body] | None:
    for layout in _for(form):
        if layout.rearrange and (body := layout.rearrange(grid, form, options)):
            return layout, body
    return None


def layout_of(header: Sequence[str], form: Form) -> Layout:
    names = set(map(folded, header))
    return next((layout for layout in _for(form) if layout.header and layout.header(names)), PLAIN)
