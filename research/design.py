"""A design: the files that define an index and hold its data. A backtest runs these, and saves the same."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path, PurePath
from typing import Any

import pandas as pd
import tomli_w

from indexledger.client import AlreadyExistsError, File, InvalidError
from indexledger.client.arguments import wrong_type
from indexledger.client.files import files_beside
from indexledger.client.frames import Frame, as_csv, is_frame
from indexledger.domain.errors import Refusal
from indexledger.domain.facts.isin import NO_COUNTRY
from indexledger.domain.facts.kinds import Fact, Instrument
from indexledger.domain.market.currency import major
from indexledger.domain.rulebook.rules import Rules
from indexledger.feeds.definitions.definitions import rulebook_names, rulebook_text
from indexledger.feeds.definitions.keys import as_date
from indexledger.feeds.definitions.toml_file import DefinitionFile, Table, overlay
from indexledger.feeds.files import read_file
from indexledger.feeds.folders import KINDS, kind_of
from indexledger.feeds.options import ReadOptions
from indexledger.research import trading_days
from indexledger.research.keywords import as_table
from indexledger.research.tables import TextTable, long_closes, long_composition

DEFINITION = "index.toml"
NO_MARKET = "XXXX"  # The MIC for that. It has no calendar, so no close is skipped for a holiday.
AT_THE_QUARTERS_LAST_CLOSE = {"effective": "last_day", "cut_off": 0, "weights": 0}
FRAME_KEYWORDS = [kind for kind in KINDS if kind != "prices"]
_FILE_NAMES = "%s.csv", "%s/[!.]*"  # Of a kind that was given as a frame, and as a path.
FEWEST_SHARES = 100  # Rounding to whole shares then changes a holding by half a percent at most.
USUAL = {"code": "INDEX", "currency": "EUR", "base_value": 1000}


@dataclass(frozen=True)
class Design:
    data: Mapping[str, bytes]  # By file name, which gives the kind.
    definition: bytes
    companions: Mapping[str, bytes]  # The composition and rulebooks that the definition names.

    def files(self) -> list[File]:
        data = (File(name, content, kind_of(PurePath(name))) for name, content in self.data.items())
        return [*data, File(DEFINITION, self.definition, "definition", companions=self.companions)]

    def save(self, folder: Path) -> None:
        """Other files in the folder would be imported too, so it must be empty or hold this design.

        Prices that were added to it since do no harm. The actions or shares of an earlier design would.
        """
        files = {**self.data, **self.companions, DEFINITION: self.definition}
        paths = {folder / name: content for name, content in files.items()}
        if all(path.is_file() and path.read_bytes() == content for path, content in paths.items()):
            data = (
                path for kind in FRAME_KEYWORDS for name in _FILE_NAMES for path in folder.glob(name % kind)
            )
            if other := next((path for path in data if path not in paths), None):
                raise AlreadyExistsError(
                    f"{other} is no part of this backtest, and could change its levels. Name a new folder."
                )
            return
        if folder.exists() and (not folder.is_dir() or any(folder.glob("[!.]*"))):
            raise AlreadyExistsError(f"{folder} is not an empty folder. Name a new one.")
        try:
            for path, content in paths.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
        except BaseException:
            for path in paths:
                with suppress(OSError):
                    path.unlink()
            raise

    def reworded(self, message: str) -> str:
        return _reworded(message, {**self.data, **self.companions})


def _reworded(message: str, files: Mapping[str, bytes]) -> str:
    """The designer has not seen these files, so a message names the argument, and quotes the row."""

    def row(found: re.Match[str]) -> str:
        if found[1] not in files:
            return found[0]
        name = "closes" if found[1] == "prices.csv" else found[1].removesuffix(".csv")
        lines = files[found[1]].splitlines()[int(found[2]) - 1 :] if found[2] else []
        rest = re.sub(r" on line \d+", " in another row", found[3])
        return name + (f", row {lines[0].decode(errors='replace')[:200]!r}" if lines else "") + rest

    message = re.sub(rf"{re.escape(DEFINITION)}(, line \d+)?: ", "", message)
    return re.sub(r"(?<![/\w])([a-z]+\.csv)(?:, line (\d+)|(?=: ))(.*)", row, message)


def design_of(closes: Frame, keywords: Mapping[str, Any]) -> Design:
    """`keywords` has a definition's keys, and frames or files by their kind."""
    if not is_frame(closes):
        raise wrong_type("closes", closes, "a pandas frame with dates down and instruments across")
    if "prices" in keywords:
        raise InvalidError("The prices are the first argument, closes. Leave out prices=.")
    keys = {key: value for key, value in keywords.items() if value is not None}
    given = {kind: keys.pop(kind) for kind in KINDS if kind in keys}
    if isinstance(given.get("calendar"), str):
        keys["calendar"] = given.pop("calendar")
    if unplaced := [key for key, value in keys.items() if is_frame(value)]:
        raise InvalidError(f"{unplaced[0]}= takes no frame. These do: {', '.join(FRAME_KEYWORDS)}.")
    companions, inherited = _rulebook(keys)
    if (composition := given.pop("composition", None)) is not None:
        companions |= _composition(composition, keys)
    prices, instruments = long_closes(closes), given.pop("instruments", None)
    data = {"prices.csv": prices.encoded(), **dict(_file(kind, each) for kind, each in given.items())}
    table = as_table(keys)
    if "calendar" in given:
        table["calendar"] = _calendar_name(*_file("calendar", given["calendar"]))
    stated = inherited | table
    name, content = _instruments(instruments, prices, USUAL | stated)
    listed = [fact for fact in _facts("instruments", name, content) if isinstance(fact, Instrument)]
    days = trading_days.priced_days(prices, {each.instrument: each.market for each in listed})
    if not days:
        raise InvalidError("All the closes are for days on which their market was closed.")
    if "base_date" in table:
        has_other_prices = "underlying" in stated or not given.keys().isdisjoint(("reference", "ticks"))
        _check_base_date(table["base_date"], date.min if has_other_prices else days[0], days[-1])
    usual, calendar = _defaults(stated, prices, listed, days)
    table = overlay({key: value for key, value in usual.items() if key not in inherited}, table)
    table.setdefault("base_date", usual["base_date"])  # A rulebook's own lies before most frames.
    return Design({name: content, **calendar, **data}, tomli_w.dumps(table).encode(), companions)


def _check_base_date(stated: object, first: date, last: date) -> None:
    with suppress(ValueError):  # The definition's reader says what is wrong with it.
        day = as_date(stated)
        if day > last:
            raise InvalidError(f"The closes end on {last}, before the base date, {day}.")
        if day < first:
            raise InvalidError(f"The closes start on {first}, after the base date, {day}.")


def _defaults(
    stated: Table, prices: TextTable, listed: Sequence[Instrument], days: Sequence[date]
) -> tuple[Table, dict[str, bytes]]:
    """The keys that hold unless they are stated, and the calendar file that goes with them."""
    usual: Table = {**USUAL, "base_date": days[0]}
    if len(currencies := {major(each.currency) for each in listed}) == 1:
        usual["currency"] = currencies.pop()
    if stated.keys().isdisjoint(("composition", "underlying")) or "review" in stated:
        # By default a review counts five closes back, and here those would be weeks or months.
        at_once = "calendar" not in stated and trading_days.is_sparse(days)
        usual["review"] = {"calendar": AT_THE_QUARTERS_LAST_CLOSE} if at_once else {}
    if "rulebook" not in stated:
        usual |= _notional(prices, len(listed))
    if "calendar" in stated:
        return usual, {}
    usual["calendar"] = f"{stated.get('code', USUAL['code'])}-DAYS"
    return usual, {"calendar.csv": trading_days.calendar_of(usual["calendar"], days).encoded()}


def _notional(prices: TextTable, companies: int) -> Table:
    """A larger one, where the usual sum would buy too few shares for the weights to be met, as in won."""
    closes = pd.to_numeric(pd.Series([row[2] for row in prices.rows]), errors="coerce")
    needed = closes.max() * companies * FEWEST_SHARES
    if not float(Rules.model_fields["notional"].default) < needed < math.inf:
        return {}
    return {"notional": str(10 ** (math.ceil(math.log10(needed)) + 3))}


def _read(what: str, path: object) -> tuple[Path, bytes]:
    if not isinstance(path, str | os.PathLike):
        raise wrong_type(what, path, "a name or a path" if what == "rulebook" else "a pandas frame or a path")
    try:
        found = Path(os.path.expanduser(path))
        return found, found.read_bytes()
    except OSError as error:
        others = f" The built-in ones are {', '.join(rulebook_names())}." if what == "rulebook" else ""
        raise InvalidError(f"{what}: cannot read {path}: {error.strerror}.{others}") from None


def _file(kind: str, given: object) -> tuple[str, bytes]:
    """A file keeps its name, which may be that of its instrument."""
    if is_frame(given):
        return f"{kind}.csv", as_csv(given, kind)
    path, content = _read(kind, given)
    return f"{kind}/{path.name}", content


def _facts(kind: str, name: str, content: bytes, index: str = "") -> list[Fact]:
    try:
        filings = read_file(kind, name, content, ReadOptions(index=index))
        return [entry.fact for filing in filings for entry in filing.entries]
    except Refusal as refusal:
        raise InvalidError(_reworded(str(refusal), {name: content})) from None


def _instruments(given: object, prices: TextTable, stated: Table) -> tuple[str, bytes]:
    if given is None:
        table = TextTable(["instrument"], [[name] for name in dict.fromkeys(row[1] for row in prices.rows)])
    elif is_frame(given):
        table = TextTable.of(given, "instruments")
    else:
        return _file("instruments", given)
    calendar = str(stated.get("calendar"))
    table = table.with_column("market", calendar if re.fullmatch("[A-Z0-9]{4}", calendar) else NO_MARKET)
    table = table.with_column("country", NO_COUNTRY).with_column("currency", str(stated["currency"]))
    return "instruments.csv", table.encoded()


def _calendar_name(name: str, content: bytes) -> str:
    names = {fact.key for fact in _facts("calendar", name, content)}
    if len(names) != 1:
        raise InvalidError(f"calendar must hold the days of one market, and has {len(names)}.")
    return names.pop()


def _composition(given: object, keys: dict[str, Any]) -> dict[str, bytes]:
    """Names the file in `keys`. The index starts with its first composition."""
    if is_frame(given):
        name, content = "composition.csv", long_composition(given).encoded()
    else:
        name, content = _file("composition", given)
    keys["composition"] = name
    facts = _facts("composition", name, content, str(keys.get("code", USUAL["code"])))
    if not (days := [fact.day for fact in facts]):
        raise InvalidError("composition has no rows.")
    keys.setdefault("base_date", min(days))
    return {name: content}


def _rulebook(keys: dict[str, Any]) -> tuple[dict[str, bytes], Table]:
    """The files of a rulebook of the user's own, and the keys that any rulebook supplies."""
    files: dict[str, bytes] = {}
    if "rulebook" in keys and not (
        isinstance(keys["rulebook"], str) and keys["rulebook"] in rulebook_names()
    ):
        path, content = _read("rulebook", keys["rulebook"])
        keys["rulebook"] = "rulebook.toml"
        files = {name: named.read_bytes() for name, named in files_beside(path)}
        for name in files:
            if PurePath(name).name != name or name in (DEFINITION, "rulebook.toml"):
                raise InvalidError(f"{path} names {name}. Put that file beside it, under a name of its own.")
        files["rulebook.toml"] = content
    supplied: Table = {}
    for table in _stack(keys.get("rulebook"), dict(files)):
        supplied = table | supplied
    return files, supplied


def _stack(name: object, files: dict[str, bytes]) -> Iterator[Table]:
    """A rulebook, and then those that it builds on."""
    while isinstance(name, str) and (name in files or name in rulebook_names()):
        content = files.pop(name) if name in files else rulebook_text(name).encode()
        yield (table := DefinitionFile.parse(name, content).table)
        name = table.get("rulebook")
