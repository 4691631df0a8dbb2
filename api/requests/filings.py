"""From received files to facts."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from indexledger.api.requests.record import A_RECENT_YEAR, LedgerRecord
from indexledger.api.requests.uploads import Received
from indexledger.domain.errors import Invalid
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.filings import Filing
from indexledger.domain.facts.kinds import Composition
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.record import history
from indexledger.ledger.application import Ledger
from indexledger.ledger.imports.naming import Names
from indexledger.ledger.view import LedgerView
from indexledger.projections.compositions import ever_held

if TYPE_CHECKING:
    from indexledger.feeds.ticks.files import TickFile

Reading = Callable[[], AbstractContextManager[LedgerView]]


def _options(file: Received) -> ReadOptions:
    given = file.upload.options
    plain = {field.name: value for field, value in given.ListFields() if not field.is_repeated}
    return ReadOptions(
        **plain, columns=dict(given.columns), ignore=tuple(given.ignore), where=tuple(given.where)
    )


def read_filings(ledger: Ledger, files: Sequence[Received], view: LedgerView | None = None) -> list[Filing]:
    """The problems of all the files are reported together. `view` is that of a commit under way."""
    reading: Reading = (lambda: nullcontext(view)) if view else ledger.read
    read: dict[int, list[Filing]] = {}
    problems: list[str] = []
    listed: list[Filing] = []
    record = LedgerRecord(reading)
    # Instruments first: the other files are read against them.
    for at, file in sorted(enumerate(files), key=lambda pair: pair[1].upload.kind != "instruments"):
        try:
            read[at] = _read(ledger, reading, record, file)
        except Invalid as problem:
            if len(files) == 1:
                raise
            problems += str(problem).splitlines()
            continue
        if file.upload.kind == "instruments":
            listed += read[at]
            record = LedgerRecord(reading, listed)
    if problems:
        raise Invalid.of(problems)
    return [filing for at in sorted(read) for filing in read[at]]


def read_ticks(view: LedgerView, file: Received) -> "TickFile":
    from indexledger.feeds import files

    record = LedgerRecord(lambda: nullcontext(view))

    def zone_of(name: str) -> str:
        listings = record.listings(name)
        if len(listings) != 1 and not record.is_passed_on(name):
            return "UTC"  # Its trades are refused next, with their line.
        markets = sorted({version.market for listing in listings for version in history(record, listing)})
        zones = [record.zone(market) for market in markets]
        if "" in zones:
            problem = f"the time zone of {markets[zones.index('')]} is not known"
        elif len({datetime(A_RECENT_YEAR, 1, 1, tzinfo=ZoneInfo(zone)) for zone in zones}) > 1:
            problem = f"{name} has traded on {' and '.join(markets)}, in different time zones"
        else:
            return zones[0]
        raise Invalid(f"{file.upload.name}: {problem}. Give --timezone.")

    return files.read_ticks(file.upload.name, file.path, _options(file), zone_of, record)


def _read(ledger: Ledger, reading: Reading, record: LedgerRecord, file: Received) -> list[Filing]:
    upload, options = file.upload, _options(file)
    if upload.kind == "definition":
        from indexledger.feeds.definitions.definitions import read_definition

        if upload.withdraw:
            raise Invalid(f"{upload.name}: a definition cannot be withdrawn, only changed.")
        options.check("composition")
        companions = {part.upload.name: part.path.read_bytes() for part in file.companions}
        read = partial(_composition, options, record)
        return read_definition(upload.name, file.path.read_bytes(), companions, read, options.encoding)
    if upload.kind == "ticks":
        return _trades(ledger, file)
    try:
        filings = _table(file, options, record)
        today = ledger.clock().date()
        return (
            [replace(filing, adjusted_on=today) for filing in filings] if options.split_adjusted else filings
        )
    except Invalid as problem:
        if upload.kind not in ("composition", "review") or "no index column" not in str(problem):
            raise
    unnamed = _table(file, replace(options, index="UNNAMED"), record)
    with reading() as view:
        code = _only_fitting(view, upload.name, unnamed)
    note = f"{upload.name} names no index, and was taken to be about {code}."
    first, *rest = _table(file, replace(options, index=code), record)
    return [replace(first, warnings=(*first.warnings, note)), *rest]


def _composition(options: ReadOptions, record: LedgerRecord, name: str, data: bytes, index: str) -> Filing:
    from indexledger.feeds.files import read_composition

    return read_composition(name, data, index, options, record)


def _table(file: Received, options: ReadOptions, record: LedgerRecord) -> list[Filing]:
    from indexledger.feeds.files import read_file

    upload = file.upload
    return read_file(upload.kind, upload.name, file.path, options, withdraw=upload.withdraw, record=record)


def _trades(ledger: Ledger, file: Received) -> list[Filing]:
    from indexledger.feeds.ticks.corrections import corrected_trades

    with ledger.read() as view:
        return [corrected_trades(read_ticks(view, file), file.upload.withdraw)]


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
