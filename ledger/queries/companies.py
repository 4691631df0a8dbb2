"""A company over time, the market data on record, and the search for companies and series."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import islice, takewhile

from indexledger.domain.arithmetic import plain
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import Instrument, OutsideLevel, Price, Rate, Reference, Shares
from indexledger.domain.market.market import Market
from indexledger.ledger.events.codec import encode
from indexledger.ledger.view import LedgerView
from indexledger.projections.compositions import ever_held, members_over_time
from indexledger.v1 import companies_pb2 as pb

MARKET_DATA = (Price.kind, Rate.kind, OutsideLevel.kind)
MOST_SHARES = 1000


def _latest_day(market: Market) -> date:
    return next((day for day in market.priced_days(date.max) if market.closes(day)), date.max)


def company(view: LedgerView, instrument: str, indices: Sequence[Definition]) -> pb.GetCompanyResponse:
    market, found = view.market, pb.GetCompanyResponse(position=view.position)
    original = market.instrument(instrument)
    encode(original, found.original)
    encode(original.on(_latest_day(market), market.identity_changes().get(instrument, ())), found.company)
    for change in market.all(Reference):
        if change.instrument == instrument:
            encode(change, found.changes.add())
    for shares in [each for each in market.all(Shares) if each.instrument == instrument][-MOST_SHARES:]:
        encode(shares, found.shares.add())
    spans = (span for index in indices if not index.underlying for span in _spans(view, index, instrument))
    found.memberships.extend(sorted(spans, key=lambda span: (span.first, span.index)))
    return found


def _spans(view: LedgerView, index: Definition, instrument: str) -> Iterator[pb.Membership]:
    if instrument not in ever_held(view.connection, view.position, index.code):
        return
    first = ""
    # Of several compositions on one day, the last is in force.
    for day, members in dict(members_over_time(view.connection, view.position, index.code)).items():
        if instrument in members:
            first = first or day
        elif first:
            yield pb.Membership(index=index.code, first=first, left=day)
            first = ""
    if first:
        last = view.market.last_days(index.code).get(index.code)
        is_over = last and last <= (view.state(index.code).closed or date.min)
        yield pb.Membership(
            index=index.code, first=first, left=str(last + ONE_DAY) if last and is_over else ""
        )


def market_data(
    market: Market, kind: str, name: str, first: date, last: date, count: int
) -> list[pb.MarketValue]:
    """Oldest first. With a count, only the latest so many."""
    newest_first = (
        _prices(market, name, first, last) if kind == Price.kind else _values(market, kind, name, first, last)
    )
    return list(islice(newest_first, count or None))[::-1]


def _prices(market: Market, name: str, first: date, last: date) -> Iterator[pb.MarketValue]:
    for day in takewhile(lambda day: day >= first, market.priced_days(last)):
        if version := market.version(Price, day, name):
            yield pb.MarketValue(
                date=str(day),
                value=plain(version.fact.close),
                currency=market.currency_on(name, day),
                volume="" if version.fact.volume is None else plain(version.fact.volume),
                position=version.position,
                correction=version.correction,
            )


def _values(market: Market, kind: str, name: str, first: date, last: date) -> Iterator[pb.MarketValue]:
    fact_type: type[Rate | OutsideLevel] = Rate if kind == Rate.kind else OutsideLevel
    while (fact := market.latest(fact_type, name, last)) and fact.day >= first:
        version = market.version(fact_type, *fact.identity)
        assert version
        value = plain(fact.value if isinstance(fact, Rate) else fact.level)
        yield pb.MarketValue(
            date=str(fact.day), value=value, position=version.position, correction=version.correction
        )
        last = fact.day - ONE_DAY


def _folded(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def matches(view: LedgerView, text: str, indices: Sequence[Definition]) -> list[pb.Match]:
    """Exact ones first, then those that start with the text."""
    wanted, ranked = _folded(" ".join(text.split())), []
    for match, former in _searchable(view, indices):
        present = [_folded(each) for each in (match.code, match.name, match.isin)]
        if not any(wanted in each for each in present):
            match.formerly = next((each for each in former if wanted in _folded(each)), "")
            if not match.formerly:
                continue
        match.exact = wanted in (*present, _folded(match.formerly))
        starts = any(each.startswith(wanted) for each in present)
        ranked.append(((not match.exact, not starts, match.kind != "series", match.code), match))
    return [match for _, match in sorted(ranked, key=lambda pair: pair[0])]


def _searchable(view: LedgerView, indices: Sequence[Definition]) -> Iterator[tuple[pb.Match, Iterable[str]]]:
    """Each as it is now, with what else it has been called."""
    market, day = view.market, _latest_day(view.market)
    for original in market.all(Instrument):
        changes = market.identity_changes().get(original.instrument, ())
        now = original.on(day, changes)
        names = (change.value for change in changes if change.attribute in ("name", "isin", "alias"))
        match = pb.Match(kind="company", code=now.instrument, name=now.name, isin=now.isin)
        yield match, (original.name, original.isin, *names)
    for index in indices:
        current = index.on(view.state(index.code).day or index.base_date)
        for series in current.series:
            own, first = (each.variant(series) or each for each in (current, index))
            yield (
                pb.Match(kind="series", code=series, name=own.name or current.name, isin=own.isin),
                [first.name],
            )
