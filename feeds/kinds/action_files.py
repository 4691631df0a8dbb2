"""Files of corporate actions: notices, lists of one type, and histories with dividends and splits."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import Action, ActionType
from indexledger.feeds.cells import units
from indexledger.feeds.cells.numbers import SIGN, is_null
from indexledger.feeds.cells.ratios import Notation, Ratio, ratio
from indexledger.feeds.columns.columns import Columns, Rows
from indexledger.feeds.columns.missing import supply, supply_instrument
from indexledger.feeds.columns.number_columns import Unit
from indexledger.feeds.columns.statements import listings_by_row
from indexledger.feeds.columns.table import Table
from indexledger.feeds.kinds.market_files import is_none
from indexledger.feeds.record import instrument_id, some
from indexledger.feeds.tables.headings import folded, means, missing
from indexledger.feeds.vendors import nse

_REVERSE = ("reverse split", "reverse stock split", "consolidation", "share consolidation")
_SPELLINGS = {
    ActionType.DIVIDEND: (
        *("cash dividend", "ordinary dividend", "dividende", "dividends", "cash", "regular cash"),
        *("regular dividend", "interim dividend", "final dividend"),
    ),
    ActionType.SPECIAL_DIVIDEND: ("special cash",),
    ActionType.SPLIT: ("stock split", "splits", *_REVERSE),
    ActionType.BONUS: ("bonus issue",),
    ActionType.RIGHTS: ("rights issue",),
    ActionType.REMOVAL: ("delisting",),
}
_TYPES = {name: kind for kind in ActionType for name in (str(kind), *_SPELLINGS.get(kind, ()))}
_FOLDED_TYPES = {folded(name): kind for name, kind in _TYPES.items()}
_IN_SHARES = {ActionType.SPLIT, ActionType.BONUS, ActionType.RIGHTS, ActionType.SPIN_OFF}
_PERHAPS_IN_SHARES = {ActionType.TAKEOVER, ActionType.SHARE_DIVIDEND, ActionType.OPTIONAL_DIVIDEND}


def _asked_type(table: Table) -> str:
    asked = table.options.type or ""
    if asked and folded(asked) not in _FOLDED_TYPES:
        raise Invalid(f"--type {asked!r} is not one of: {', '.join(ActionType)}.")
    return asked


def _type_of(text: str) -> str:
    return _FOLDED_TYPES.get(folded(text), text)


def _implied_types(table: Table) -> dict[str, str]:
    """The columns whose headings say what type of action they hold."""
    implied = {"amount": "dividend"} if means(table.heading("amount"), "dividend") else {}
    return implied | ({"ratio": "split"} if "split" in folded(table.heading("ratio")) else {})


def _unfold(table: Table, types: dict[str, str], asked: str) -> None:
    """To a row for each dividend and each split. A history has a zero on every other day."""
    if asked and len(types) == 1:
        types = dict.fromkeys(types, asked)
    elif asked and _type_of(asked) not in types.values():
        raise Invalid(
            f"{table.place}: it holds dividends and splits, and --type says {asked!r}. Leave it out."
        )
    if len(types) == 1:
        table.skip_empty(next(iter(types)))
    cells = table.cells
    cells.pop("price", None)  # The day's, which is no term of either.
    rows = [
        (at, name)
        for at in range(len(table.lines))
        for name, kind in types.items()
        if not is_none(name, cells[name][at]) and (not asked or _type_of(asked) == _type_of(kind))
    ]
    table.cells = {
        column: ["" if column in types and column != name else cells[column][at] for at, name in rows]
        for column in cells
    }
    table.cells["type"] = [types[name] for _, name in rows]
    table.lines = [table.lines[at] for at, _ in rows]
    table.quiet.update(at for at, h in table.spare().items() if means(h, "close") or means(h, "volume"))
    table.grid.understanding += [
        f"type: {kind}, from {table.heading(name)!r}" for name, kind in types.items()
    ]


def _warn_of_gains(table: Table) -> None:
    at = table.body.find("capitalgains")
    if at is not None and not all(is_none("amount", cell) for cell in table.column(at)):
        table.grid.warnings.append(
            f"{table.name}: its {table.body.header[at]!r} were left out. Enter them by hand."
        )


def shape_actions(table: Table, withdraw: bool) -> None:
    table.take_stated()
    asked = _asked_type(table)
    if "type" in table.cells:
        given = table.cells["type"]
        supply(table, "type", asked, _type_of)
        table.cells["type"] = [cell or asked for cell in given]  # "Reverse split" says more than its type.
        supply(table, "instrument", table.options.instrument, instrument_id)
        return
    if implied := _implied_types(table):
        _unfold(table, implied, asked)
        _warn_of_gains(table)
    elif asked:
        table.fill("type", asked, "--type")
        term = "amount" if "dividend" in _type_of(asked) else "ratio" if _type_of(asked) in _IN_SHARES else ""
        if term and not withdraw and table.cells.keys().isdisjoint(("amount", "new", "ratio")):
            raise missing(table.place, table.body.header, [term], table.form)
    elif "ex_date" in table.cells:
        raise Invalid(
            f"{table.place}: there is no type column. For a list of one type, give it, as in --type dividend "
            "or --type split. If the column is there under another name, give --column type=NAME."
        )
    supply_instrument(table)


def _leave_out_unread(table: Table) -> None:
    """An exchange describes its actions in words, and only the plain ones give all their terms."""
    if table.layout is not nse.ACTIONS or all(kinds := table.cells["type"]):
        return
    rows = zip(kinds, table.cells["instrument"], table.cells["purpose"], table.lines, strict=True)
    unread = [f"line {line}: {name} {purpose[:80]!r}" for kind, name, purpose, line in rows if not kind]
    table.grid.warnings.append(
        f"{table.name}: enter these actions by hand, as their terms were not read: {some(unread)}."
    )
    table.skip(list(map(bool, kinds)), "whose terms were not read")


def _is_yahoos(table: Table) -> bool:
    return folded(table.heading("ratio")) == "stocksplits"


def _is_reverse(kind: str) -> bool:
    return folded(kind) in map(folded, _REVERSE)


def _meant(table: Table, given: Ratio, kind: str) -> Ratio | None:
    """With the new shares first. None where that cannot be told."""
    if given.notation is Notation.WORDS or given.new == given.held:
        return given
    if table.options.ratio:
        return given if table.options.ratio == "new:held" else given.turned()
    if _type_of(kind) != ActionType.SPLIT:
        return None  # Markets differ: a bonus of 1:5 is 5:1 elsewhere.
    if _is_reverse(kind):
        return given if given.new < given.held else given.turned()
    # 2:1 is two for one, but 1:10 is written both for a split and for its reverse.
    return (
        given if _is_yahoos(table) or given.notation is not Notation.COLON or given.new > given.held else None
    )


def _in_words(terms: Ratio) -> str:
    return f"{terms.new} new for {terms.held} held"


def _agrees(given: Ratio, kind: str, new: Decimal, held: Decimal) -> bool:
    """Either way round. That of an issue may count the shares held among those after it."""
    ways, counts = (given, given.turned()), [new] if _type_of(kind) == ActionType.SPLIT else [new, new + held]
    return any(way.new * held == way.held * after for way in ways for after in counts)


def _from_ratio(columns: Columns, cell: str, kind: str, line: int) -> Ratio | None:
    if (given := ratio(cell)) is None:
        report = columns.refuse if _type_of(kind) in _IN_SHARES else columns.warn
        report(line, f"ratio {cell[:60]!r} is not a ratio such as 2-for-1, 2:1 or 0.1.")
        return None
    if (meant := _meant(columns.table, given, kind)) is None:
        ways = f"{_in_words(given)} (--ratio new:held) or {_in_words(given.turned())} (--ratio held:new)"
        columns.refuse(
            line, f"ratio {cell!r} can be {ways}, and the file does not settle it. Give one of them."
        )
    return meant


def _ratios(columns: Columns) -> tuple[list[Decimal | None], list[Decimal | None]]:
    """New and held, from their own columns or from a ratio."""
    table, new, held = columns.table, columns.optional_numbers("new"), columns.optional_numbers("held")
    settled = bool(table.options.ratio) or _is_yahoos(table)
    rows = zip(columns.text("ratio"), columns.text("type"), columns.lines, new[:], held[:], strict=True)
    for at, (cell, kind, line, own_new, own_held) in enumerate(rows):
        if own_new and own_held:
            if own_new > own_held and _is_reverse(kind):
                columns.refuse(
                    line, f"a {kind} leaves fewer shares, but new is {own_new} and held {own_held}."
                )
            given = ratio(cell)
            if (
                given
                and given.notation is not Notation.NUMBER
                and not _agrees(given, kind, own_new, own_held)
            ):
                columns.refuse(
                    line, f"ratio {cell!r} differs from new {own_new} and held {own_held}. Mend one."
                )
        elif not is_null(cell) and _type_of(kind) in _IN_SHARES | _PERHAPS_IN_SHARES:
            if meant := _from_ratio(columns, cell, kind, line):
                new[at], held[at] = meant.new, meant.held
            if meant and not settled and meant.notation in (Notation.COLON, Notation.SLASH):
                columns.warn(
                    line, f"ratio {cell!r} was read as {_in_words(meant)}. --ratio says which comes first."
                )
                settled = True
    return new, held


def _currencies(columns: Columns, days: Sequence[date]) -> list[str]:
    """From their column, or else from a heading or a sign beside the figure. They must all agree."""
    table, currencies = columns.table, columns.words("currency", units.currency_code, nulls=True)
    listings = listings_by_row(table, days)
    for name in ("amount", "price"):
        heading, cells = table.heading(name), columns.text(name)
        above = units.heading_unit(heading).currency
        for at, (cell, instrument, line) in enumerate(
            zip(cells, columns.text("instrument"), columns.lines, strict=True)
        ):
            listing, sign = listings[at], SIGN.search(cell)
            for stated in filter(None, (above, sign and sign[0])) if not is_null(cell) else ():
                known = currencies[at] or (listing.currency if listing else "")
                where = repr(heading if stated == above else cell)
                if units.fits(stated, known):
                    continue
                if currencies[at]:
                    columns.refuse(
                        line, f"{where} is in {stated}, but the row's currency is {known}. Mend one."
                    )
                elif units.is_shared(stated):
                    quoted = f", and {instrument} is quoted in {known}" if known else ""
                    columns.refuse(
                        line, f"{where} is in {stated}{quoted}. Give the amount's code in a currency column."
                    )
                else:
                    currencies[at] = units.currency_code(stated)
    return currencies


def _warn_of_adjusted_dividends(columns: Columns, rows: Rows) -> None:
    table, actions = columns.table, [(fact, line) for fact, line in rows if isinstance(fact, Action)]
    if not _is_yahoos(table) or table.options.split_adjusted:
        return
    last = {fact.instrument: fact for fact, _ in sorted(actions, key=lambda row: row[0].ex_date) if fact.new}
    for fact, line in actions:
        if fact.amount and (split := last.get(fact.instrument)) and fact.ex_date <= split.ex_date:
            columns.warn(
                line,
                f"Yahoo adjusts dividends for later splits, such as the {split}. "
                "If this one is not as it was paid, import the file with --split-adjusted.",
            )
            return


def actions(columns: Columns) -> Rows:
    _leave_out_unread(columns.table)
    rows: Rows = columns.valid_rows(
        map(
            Action,
            days := columns.days("ex_date"),
            columns.words("instrument", instrument_id),
            columns.choices("type", _TYPES, ActionType.DIVIDEND),
            columns.words("action_id", nulls=True),
            columns.optional_numbers("amount", Unit.PRICE),
            _currencies(columns, days),
            *_ratios(columns),
            columns.optional_numbers("price", Unit.PRICE),
            _others(columns),
            columns.flags("fungible", True),
            columns.flags("eligible", True),
            columns.optional_numbers("offered_amount", Unit.AMOUNT),
            columns.words("offered_currency", units.currency_code, nulls=True),
            columns.flags("parent_eligible", True),
            columns.optional_numbers("remaining_free_float", Unit.FRACTION),
            columns.optional_numbers("tax_rate", Unit.FRACTION),
        )
    )
    _warn_of_adjusted_dividends(columns, rows)
    return rows


def _others(columns: Columns) -> list[str]:
    """NA is a company where shares of it are given, and a null anywhere else."""
    ids, nulled = columns.words("other", instrument_id), columns.words("other", instrument_id, nulls=True)
    rows = zip(ids, nulled, columns.words("new", nulls=True), columns.words("type", folded), strict=True)
    return [text if new and kind in ("takeover", "spinoff") else null for text, null, new, kind in rows]
