"""Closes and intraday levels, as they are shown."""

from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from indexledger.domain.arithmetic import CONTEXT, plain, published
from indexledger.domain.checks.alerts import Unconfirmed
from indexledger.domain.errors import NotFound
from indexledger.domain.facts.calendar import NoTradingDays
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.events import Phase, Step
from indexledger.ledger.corrections.proposals import correction
from indexledger.ledger.queries.search import stamp
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.levels import Close, CloseHistory, closes
from indexledger.v1 import indices_pb2 as pb
from indexledger.v1.operations_pb2 import TrialClose

if TYPE_CHECKING:
    from indexledger.ledger.live.reads import IntradayLevel


def rounded(exact: Decimal) -> str:
    return f"{published(exact):f}"


def unconfirmed_days(view: LedgerView, series: str) -> Unconfirmed:
    return view.alerts.unconfirmed(view.index_of(series).code if view.alerts.open else "", series)


def level_of(history: CloseHistory, close: Close, unconfirmed: Unconfirmed) -> pb.Level:
    level = pb.Level(
        date=close.day.isoformat(),
        level=rounded(close.exact),
        exact=plain(close.exact),
        status=close.status,
        position=close.position,
        unconfirmed=close.day in unconfirmed,
    )
    if not history.stands or not all(version.is_like(history.first) for version in history.versions):
        level.restated, level.correction = True, close.correction
        level.first_level, level.first_exact = rounded(history.first.exact), plain(history.first.exact)
    return level


def closed_day(view: LedgerView, index: Definition, day: date | None) -> date:
    """A day on which the index has a close: the latest, unless one is named."""
    code, last = index.code, view.state(index.code).closed
    if last is None:
        raise NotFound(f"{code} has no close yet. Run: indexledger calculate --through DATE")
    if day is None:
        return last
    if view.market.has_ended(code, day):
        raise no_close(view, index, code, day)
    if day > last:
        raise NotFound(f"{code} has no close on {day}: it is calculated through {last}.")
    before = [found.latest.day for found in latest_closes(view, code, day, 1)]
    if not before:
        raise NotFound(f"{code} has no close on {day}: its base date is {index.base_date}.")
    if before[0] != day:
        raise NotFound(f"{day} is not a trading day of {code}. The one before it is {before[0]}.")
    return day


def unclosed_day(view: LedgerView, index: Definition, now: datetime) -> date | None:
    """The trading day after its latest close, if that day's session has ended."""
    with suppress(NoTradingDays):
        calendar = view.market.calendar(index.calendar)
        day = calendar.after(closed_day(view, index, None))
        if calendar.session(day)[1] <= now and not view.market.has_ended(index.code, day):
            return day
    return None


def no_close(view: LedgerView, index: Definition, series: str, day: date) -> NotFound:
    """Why a series has none on a day on which its index closed."""
    if day > (last := view.market.last_days(index.code).get(series, day)):
        return NotFound(f"{series} has no close on {day}: it ended after {last}.")
    why = view.state_at(index.code, Step(day, Phase.CLOSE)).stops.get(series)
    return NotFound(why or f"{series} has no close on {day}: it starts later than {index.code}.")


def started_day(view: LedgerView, index: Definition, day: date | None) -> date:
    """The day under way, or one that has a close."""
    opened = view.state(index.code).opened
    return opened if opened and day in (None, opened) else closed_day(view, index, day)


def latest_closes(view: LedgerView, series: str, through: date, count: int) -> list[CloseHistory]:
    """Newest first. A correction can take days out of a series, so it looks a little further."""
    found = closes(view.connection, view.position, series, last=through, limit=count + 8, newest_first=True)
    return [history for history in found if history.stands][:count]


def closes_since(view: LedgerView, position: int, most: int) -> list[TrialClose]:
    """The last of the closes that were recorded after a position, oldest first."""
    new = catalog.c.position > position, catalog.c.name == "day_closed"
    return [
        TrialClose(
            series=level.series,
            date=event.day,
            level=rounded(Decimal(level.exact)),
            exact=plain(Decimal(level.exact)),
            status="indicative" if event.day_closed.indicative else "close",
            unconfirmed=level.series in event.unconfirmed,
        )
        for event in reversed(view.reader.where(*new, limit=most, newest_first=True))
        for level in event.day_closed.levels
        if level.exact
    ][-most:]


def versions_of(view: LedgerView, series: str, day: date) -> list[pb.LevelVersion]:
    versions = []
    for history in closes(view.connection, view.position, series, day, day):
        for close in history.versions:
            event = view.reader.event(close.position)
            proposal = correction(view, close.correction).proposal if close.correction else None
            version = pb.LevelVersion(
                level=level_of(history, close, unconfirmed_days(view, series)),
                recorded_at=event.recorded_at,
                account=event.actor.account,
                reason=proposal.correction_proposed.reason if proposal else "",
                stands=history.stands and close is history.latest,
            )
            versions.append(version)
    return versions


def _at(time: datetime, zone: ZoneInfo, level: "Close | IntradayLevel") -> pb.IntradayLevel:
    return pb.IntradayLevel(
        time=stamp(time),
        local_time=time.astimezone(zone).isoformat(),
        level=rounded(level.exact),
        exact=plain(level.exact),
        status=level.status,
        position=level.position,
        correction=level.correction,
    )


def day_of_levels(
    view: LedgerView, index: Definition, series: str, day: date, first_published: bool
) -> list[pb.IntradayLevel]:
    """The close follows the last round, and has the time at which trading ends."""
    from indexledger.ledger.live.reads import intraday_levels

    calendar = view.market.calendar(index.calendar)
    zone = calendar.zone(day)
    levels = [_at(level.time, zone, level) for level in intraday_levels(view, series, day, first_published)]
    for history in closes(view.connection, view.position, series, day, day):
        if first_published or history.stands:
            levels.append(
                _at(calendar.session(day)[1], zone, history.first if first_published else history.latest)
            )
    if day in unconfirmed_days(view, series):
        for level in levels:
            level.unconfirmed = True
    return levels


def overview(view: LedgerView, index: Definition, now: datetime) -> list[pb.SeriesOverview]:
    from indexledger.ledger.live.controls import current_control
    from indexledger.ledger.live.reads import latest_round, levels_of

    newest, control = latest_round(view, index.code), current_control(view, index.code, now)
    rounds = {level.series: level for level in levels_of(newest)} if newest else {}
    found, last_days = [], view.market.last_days(index.code)
    is_rebased = any(amendment.rebase_to for amendment in index.amendments)
    index = index.on(view.state(index.code).day or index.base_date)
    for series in index.series:
        variant = index.variant(series)
        row = pb.SeriesOverview(
            series=series,
            index=index.code,
            name=(variant.name or f"{index.name}, {variant.kind.replace('_', ' ')}")
            if variant
            else index.name,
            kind=variant.kind if variant else "following" if index.underlying else "price",
            isin=(variant or index).isin,
            currency=index.currency,
            underlying=variant.underlying if variant else index.underlying,
            ends_after=str(last_days.get(series, "")),
            control=control.kind if control else "",
        )
        last = latest_closes(view, series, date.max, 2)
        moves, unconfirmed = [history.latest.exact for history in last], unconfirmed_days(view, series)
        if last:
            row.close.CopyFrom(level_of(last[0], last[0].latest, unconfirmed))
        if (live := rounds.get(series)) and (not last or live.day > last[0].latest.day):
            row.live.CopyFrom(_at(live.time, view.market.calendar(index.calendar).zone(live.day), live))
            row.live.unconfirmed = live.day in unconfirmed
            moves.insert(0, live.exact)
        row.status = row.live.status or row.close.status
        if len(moves) > 1:
            if is_rebased:  # The move is from the close as it was rescaled.
                day = live.day if live and row.live.status else last[0].latest.day
                before = view.state_at(index.code, Step(day, Phase.OPEN)).level(series)
                moves[1] = (before and before.exact) or moves[1]
            change = CONTEXT.subtract(published(moves[0]), published(moves[1]))
            row.change = f"{change:f}"
            if moves[1]:
                percent = CONTEXT.multiply(CONTEXT.subtract(CONTEXT.divide(moves[0], moves[1]), 1), 100)
                row.change_percent = f"{CONTEXT.add(published(percent), 0):f}"  # Never -0.00.
        found.append(row)
    return found
