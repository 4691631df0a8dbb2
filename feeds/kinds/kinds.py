"""The kinds of file: each one's columns, those that identify a fact, and how its rows become facts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from indexledger.feeds.columns.columns import Columns, Rows
from indexledger.feeds.columns.table import Table
from indexledger.feeds.kinds import (
    action_files,
    calendar_files,
    company_files,
    index_files,
    market_files,
    rate_files,
)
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
    """`columns` has the required, optional and stated ones, between bars. A star marks the identity."""
    parts = (tuple(part.split()) for part in f"{columns}||".replace("*", "").split("|")[:3])
    required, optional, stated = parts
    identity = tuple(name[:-1] for name in columns.split() if name.endswith("*"))
    return Kind(Form(required, optional, stated), identity, facts, shape)


def _named(name: str, kind: Kind) -> Kind:
    return replace(kind, form=replace(kind.form, kind=name))


_STATED = "isin ticker status cancelled"
_ALLOCATION = f"index* instrument | shares weight free_float capping | {_STATED}"
_KINDS = {
    "instruments": _kind(
        "instrument* market country currency | isin name listed_on icb",
        company_files.instruments,
        company_files.shape_instruments,
    ),
    "prices": _kind(
        f"date* instrument* close | volume turnover | {_STATED} market currency dividend ratio",
        market_files.prices,
        market_files.shape_prices,
    ),
    "actions": _kind(
        "ex_date* instrument* type* | action_id* amount currency new held price other fungible eligible "
        "offered_amount offered_currency parent_eligible remaining_free_float tax_rate "
        f"| {_STATED} ratio purpose",
        action_files.actions,
        action_files.shape_actions,
    ),
    "rates": _kind(
        "date* series* value | | label currency status cancelled", rate_files.rates, rate_files.shape_rates
    ),
    "shares": _kind(
        f"date* instrument* shares | free_float | {_STATED}",
        company_files.shares,
        company_files.shape_shares,
    ),
    "holdings": _kind(
        f"date* instrument* holder fraction | type on_board concert | {_STATED}",
        company_files.holdings,
        company_files.shape_company,
    ),
    "members": _kind(
        f"after_close* index* instrument | | {_STATED}", index_files.members, index_files.shape_index
    ),
    "taxes": _kind("from* country* rate | until", company_files.taxes),
    "calendar": _kind(
        "date* market* open | opens_at closes_at break_starts break_ends timezone",
        calendar_files.calendar,
        calendar_files.shape_calendar,
    ),
    "reference": _kind(
        f"date* instrument* attribute* value | | {_STATED} currency",
        company_files.reference,
        company_files.shape_company,
    ),
    "composition": _kind(
        f"after_close* {_ALLOCATION}", index_files.composition, index_files.shape_composition
    ),
    "review": _kind(f"effective* {_ALLOCATION}", index_files.review, index_files.shape_composition),
    "judgements": _kind(
        f"date* type* instrument* reason | index* until shares free_float capping price | {_STATED}",
        index_files.judgements,
        index_files.shape_judgements,
    ),
    "levels": _kind(
        "date* series* level | | status cancelled",
        market_files.outside_levels,
        market_files.shape_outside_levels,
    ),
    "endings": _kind("series* after_close reason", index_files.endings),
    "policy": _kind("from* outcome approver | case kind max_age min_impact_bp", index_files.policy),
}
BY_NAME = {name: _named(name, kind) for name, kind in _KINDS.items()}
LEVELS = _named("levels", _kind("date* level | index", market_files.levels, market_files.shape_levels))
