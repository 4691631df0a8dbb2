"""The kinds of file: each one's columns, those that identify a fact, and how its rows become facts."""

from collections.abc import Callable
from dataclasses import dataclass

from indexledger.feeds.columns.columns import Columns
from indexledger.feeds.columns.table import Table
from indexledger.feeds.kinds import company_files, index_files, market_files
from indexledger.feeds.kinds.market_files import Rows
from indexledger.feeds.tables.headings import Form


@dataclass(frozen=True, slots=True)
class Kind:
    form: Form
    identity: tuple[str, ...]
    facts: Callable[[Columns], Rows]
    shape: Callable[[Table, bool], None] | None  # Fills in what the table leaves to options, title or name.


def _kind(
    columns: str, facts: Callable[[Columns], Rows], shape: Callable[[Table, bool], None] | None = None
) -> Kind:
    """`columns` lists the required ones, then after a bar the optional ones. A star marks the identity."""
    required, _, optional = columns.replace("*", "").partition("|")
    identity = tuple(name[:-1] for name in columns.split() if name.endswith("*"))
    return Kind(Form(tuple(required.split()), tuple(optional.split())), identity, facts, shape)


_ALLOCATION = "index* instrument | shares weight free_float capping"
LEVELS = _kind("date* level | index", market_files.levels, market_files.shape_levels)
BY_NAME = {
    "instruments": _kind(
        "instrument* market country currency | isin name listed_on icb",
        company_files.instruments,
        company_files.shape_instruments,
    ),
    "prices": _kind(
        "date* instrument* close | volume turnover", market_files.prices, market_files.shape_prices
    ),
    "actions": _kind(
        "ex_date* instrument* type* | action_id* amount currency new held price other fungible eligible "
        "offered_amount offered_currency parent_eligible remaining_free_float",
        market_files.actions,
        market_files.shape_actions,
    ),
    "rates": _kind("date* series* value", market_files.rates, market_files.shape_rates),
    "shares": _kind(
        "date* instrument* shares | free_float", company_files.shares, company_files.shape_company
    ),
    "holdings": _kind(
        "date* instrument* holder fraction | type on_board concert",
        company_files.holdings,
        company_files.shape_company,
    ),
    "members": _kind("after_close* index* instrument", index_files.members, index_files.shape_index),
    "taxes": _kind("from* country* rate", company_files.taxes),
    "reference": _kind(
        "date* instrument* attribute* value", company_files.reference, company_files.shape_company
    ),
    "composition": _kind(
        f"after_close* {_ALLOCATION}", index_files.composition, index_files.shape_composition
    ),
    "review": _kind(f"effective* {_ALLOCATION}", index_files.review, index_files.shape_composition),
    "judgements": _kind(
        "date* type* instrument* reason | index* until shares free_float capping price",
        index_files.judgements,
        index_files.shape_judgements,
    ),
    "policy": _kind("from* outcome approver | case kind max_age min_impact_bp", index_files.policy),
}
