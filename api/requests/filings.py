"""From received files to facts."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from indexledger.api.requests.uploads import Received
from indexledger.domain.errors import Invalid, OverLimit
from indexledger.domain.facts.calendar import CalendarYear
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.filings import Entry, Filing
from indexledger.domain.facts.kinds import Composition
from indexledger.feeds.options import ReadOptions
from indexledger.ledger.application import Ledger
from indexledger.ledger.calendars import find_calendar, is_calendar
from indexledger.ledger.imports.naming import Names
from indexledger.ledger.view import LedgerView
from indexledger.projections.compositions import ever_held

if TYPE_CHECKING:
    from indexledger.feeds.ticks.files import TickFile

MOST_TRADES = 10_000
A_RECENT_YEAR = 2024  # Every calendar has it, and a market keeps its time zone.


def _options(file: Received) -> ReadOptions:
    given = file.upload.options
    plain = {field.name: value for field, value in given.ListFields() if not field.is_repeated}
    return ReadOptions(**plain, columns=dict(given.columns), ignore=tuple(given.ignore))


def read_filings(ledger: Ledger, files: Sequence[Received]) -> list[Filing]:
    """The problems of all the files are reported together."""
    filings: list[Filing] = []
    problems: list[str] = []
    for file in files:
        try:
            filings += _read(ledger, file)
        except Invalid as problem:
            if len(files) == 1:
                raise
            problems += str(problem).splitlines()
    if problems:
        raise Invalid.of(problems)
    return filings


def read_ticks(view: LedgerView, file: Received) -> "TickFile":
    from indexledger.feeds import files

    names = Names(view.market)

    def zone_of(name: str) -> str:
        try:
            market = view.market.instrument(names.id_of(name)).market
        except Invalid:
            return "UTC"  # Its trades are refused next, with their line.
        years = view.market.all(CalendarYear)
        if zone := next((year.timezone for year in years if year.calendar == market), ""):
            return zone
        if not is_calendar(market):
            raise Invalid(f"{file.upload.name}: the time zone of {market} is not known. Give --timezone.")
        return find_calendar(market, A_RECENT_YEAR).timezone

    return files.read_ticks(file.upload.name, file.path, _options(file), zone_of)


def _read(ledger: Ledger, file: Received) -> list[Filing]:
    upload = file.upload
    if upload.kind == "definition":
        from indexledger.feeds.definitions.definitions import read_definition

        if upload.withdraw:
            raise Invalid(f"{upload.name}: a definition cannot be withdrawn, only changed.")
        companions = {part.upload.name: part.path.read_bytes() for part in file.companions}
        read = partial(_composition, _options(file))
        return read_definition(upload.name, file.path.read_bytes(), companions, read)
    if upload.kind == "ticks":
        return _trades(ledger, file)
    try:
        return _table(file, _options(file))
    except Invalid as problem:
        if upload.kind not in ("composition", "review") or "no index column" not in str(problem):
            raise
    with ledger.read() as view:
        code = _only_fitting(view, upload.name, _table(file, replace(_options(file), index="UNNAMED")))
    note = f"{upload.name} names no index, and was taken to be about {code}."
    first, *rest = _table(file, replace(_options(file), index=code))
    return [replace(first, warnings=(*first.warnings, note)), *rest]


def _composition(options: ReadOptions, name: str, data: bytes, index: str) -> Filing:
    from indexledger.feeds.files import read_composition

    return read_composition(name, data, index, options)


def _table(file: Received, options: ReadOptions) -> list[Filing]:
    from indexledger.feeds.files import read_file

    return read_file(file.upload.kind, file.upload.name, file.path, options, withdraw=file.upload.withdraw)


def _trades(ledger: Ledger, file: Received) -> list[Filing]:
    from indexledger.ledger.live.amendments import trades_of

    with ledger.read() as view:
        ticks, entries = read_ticks(view, file), list[Entry]()
        for batch in ticks.batches():
            if len(entries) + len(batch) > MOST_TRADES:
                raise OverLimit(
                    f"{ticks.name}: a correction holds at most {MOST_TRADES:,} trades. Keep the wrong ones."
                )
            assert batch.line is not None
            entries += map(Entry, trades_of(batch), batch.line.tolist())
    return [Filing(ticks.name, ticks.sha256, tuple(entries), file.upload.withdraw, ticks.warnings)]


def _only_fitting(view: LedgerView, name: str, filings: Sequence[Filing]) -> str:
    """The only index of its kind, or the only one that has held most of the file's companies."""
    facts = [entry.fact for filing in filings for entry in filing.entries]
    given = [fact for fact in facts if isinstance(fact, Composition)]
    codes = [index.code for index in view.market.all(Definition) if given or index.is_reviewed]
    if given:  # An index that has only had reviews is not the one meant, if another takes compositions.
        codes = [code for code in codes if view.market.latest(Composition, code, date.max)] or codes
    fitting = codes
    if len(codes) > 1:
        names = Names(view.market)
        try:
            listed = {
                names.id_of(instrument) for fact in facts for instrument in fact.instruments if instrument
            }
        except Invalid as problem:
            raise Invalid(f"{name}: {problem}") from None
        if listed:
            held = {code: listed & ever_held(view.connection, view.position, code) for code in codes}
            fitting = [code for code in codes if 2 * len(held[code]) > len(listed)]
        elif given:  # A withdrawal lists no companies.
            fitting = [
                code for code in codes if all(view.market.get(Composition, f.day, code) for f in given)
            ]
    if len(fitting) != 1:
        choices = f" It could be {', '.join((fitting or codes)[:10])}." if codes else ""
        raise Invalid(f"{name}: there is no index column. Add one, or name the index with --index.{choices}")
    return fitting[0]
