"""A close or a round taken apart, for people. Each "event" is the position of the one behind a figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from indexledger.cli.output.tables import heading, table
from indexledger.cli.output.terminal import say
from indexledger.domain.text import one_line
from indexledger.feeds.exports.wording import figure, fixed, percent

if TYPE_CHECKING:
    from indexledger.v1.alerts_pb2 import Alert
    from indexledger.v1.explanation_pb2 import Explanation, SeriesWorking
    from indexledger.v1.indices_pb2 import Divisor


def print_explanation(found: "Explanation") -> None:
    status = "" if found.status == "close" else f", {found.status}"
    status += ", unconfirmed" if found.unconfirmed else ""
    origin = f"by correction {found.correction}, " if found.correction else ""
    what = f"stood at {found.level} at {_clock(found.time)}" if found.time else f"closed at {found.level}"
    say(f"{found.series} {what} on {found.date}{status} ({origin}event {found.position}).")
    say(f"Unrounded: {found.exact}")
    for working in found.chain:
        _print_working(working)
    _print_constituents(found)
    _print_trades(found)
    heading(f"Divisor of {found.index}: {figure(found.divisor)}")
    print_divisor_changes(found.divisor_changes)
    _print_rates(found)
    _print_dividends(found)
    alerts = [f"Alert {a.id} is {_settlement(a)} (event {a.position}): {a.description}" for a in found.alerts]
    for title, lines in (("Alerts", alerts), ("Stand-ins", found.stand_ins), ("Notes", found.notes)):
        if lines:
            heading(title)
            for line in lines:
                say(f"  {line}")
    heading("Figures are rounded for reading; --format json has every digit.")


def _clock(time: str) -> str:
    return time.partition("T")[2]


def _settlement(alert: "Alert") -> str:
    return (
        f'{alert.state} by {alert.settled_by}, "{one_line(alert.reason)}"'
        if alert.settled_by
        else alert.state
    )


def _print_working(working: "SeriesWorking") -> None:
    on = f" on {working.underlying}" if working.underlying else ""
    heading(f"{working.series}, {working.kind.replace('_', ' ')}{on}: {working.level}")
    for line in (working.formula, working.figures, *working.notes):
        if line:
            say(f"  {line}")
    if working.terms:
        say()
        terms = [(t.name, _rounded(t.value), t.position or "", t.description) for t in working.terms]
        table(("term", "value", "event", "meaning"), terms, "  ")


def _rounded(value: str) -> str:
    try:
        return figure(value)
    except ArithmeticError:  # A term may be a date.
        return value


def _print_constituents(found: "Explanation") -> None:
    heading(
        f"Constituents of {found.index}, worth {found.currency} {fixed(found.market_value)} "
        f"(composition: event {found.composition_position})"
    )
    rows = [
        {
            "instrument": c.instrument,
            "shares": figure(c.shares),
            "free float": figure(c.free_float, 6),
            "capping": figure(c.capping, 6),
            "price": figure(c.price),
            "currency": c.currency,
            "rate": figure(c.fx, 8),
            "weight": percent(c.weight),
            "points": fixed(c.points, 4),
            "price from": f"{c.price_source.replace('_', ' ')} {c.price_date}".removesuffix(f" {found.date}"),
            "event": c.price_position or "",
        }
        for c in found.constituents
    ]
    foreign = any(c.currency != found.currency for c in found.constituents)
    columns = [name for name in (rows[0] if rows else ()) if foreign or name not in ("currency", "rate")]
    table(columns, ([row[name] for name in columns] for row in rows), "  ")


def _print_trades(found: "Explanation") -> None:
    if found.trades:
        heading("The trades that set those prices")
        rows = (
            (t.instrument, _clock(t.time), t.price, t.size or "", t.trade_id, t.position)
            for t in found.trades
        )
        table(("instrument", "time", "price", "size", "trade id", "event"), rows, "  ")


def print_divisor_changes(changes: Sequence["Divisor"]) -> None:
    rows = [
        (
            change.effective,
            figure(change.divisor),
            fixed(change.value_before),
            fixed(change.value_after),
            change.position or "",
            ": ".join(filter(None, (f"{change.cause} {change.instrument}".strip(), change.detail))),
        )
        for change in changes
    ]
    table(("from", "divisor", "value before", "value after", "event", "cause"), rows, "  ")


def _print_rates(found: "Explanation") -> None:
    rates = [*found.rates, *(rate for dividend in found.dividends for rate in dividend.rates)]
    rows = [
        (r.rate.series, r.time or r.rate.date, r.rate.value, r.position, "stand-in" * r.stand_in)
        for r in rates
    ]
    if rows:
        heading("Exchange rates, in units per EUR")
        table(("series", "date", "rate", "event", ""), dict.fromkeys(rows), "  ")


def _print_dividends(found: "Explanation") -> None:
    if not found.dividends:
        return
    heading("Dividends going ex (XD)")
    rows = [
        (
            d.action.instrument,
            f"{d.action.amount} {d.action.currency}".strip(),
            figure(d.units),
            fixed(d.gross_points, 6),
            d.position,
            f"{percent(d.tax_rate)} ({d.country}, event {d.tax_position})" if d.tax_rate else "",
            fixed(d.net_points, 6),
        )
        for d in found.dividends
    ]
    columns = ("instrument", "amount", "units", "gross points", "event", "tax", "net points")
    width = len(columns) if any(d.tax_rate for d in found.dividends) else -2
    table(columns[:width], (row[:width] for row in rows), "  ")
