"""What if: an index of an existing ledger under other rules, beside what was published."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self
from warnings import warn

import pandas as pd

from indexledger.api.local import LocalChannel
from indexledger.client import Client, InvalidError, NotFoundError
from indexledger.client.arguments import wrong_type
from indexledger.domain.errors import Invalid, Refusal
from indexledger.domain.facts.definition import Definition, RuleVersion
from indexledger.domain.rulebook.rules import Rules
from indexledger.feeds.definitions.keys import as_date
from indexledger.feeds.definitions.layers import Layer, validated
from indexledger.feeds.definitions.toml_file import DefinitionFile, Table
from indexledger.ledger.view import LedgerView
from indexledger.research.charts import chart
from indexledger.research.copying import copy_facts, with_dependencies
from indexledger.research.history import History, ResearchWarning
from indexledger.research.keywords import as_table
from indexledger.research.ledgers import TemporaryChannel, open_ledger
from indexledger.research.problems import require_reviews, stopped, warn_of

SIDES = "published", "what_if"
NEW_REVIEWS = "So the what-if also gets the defaults: every company, in equal weights, each quarter."


@dataclass(frozen=True, repr=False)
class Comparison:
    """Both sides have every frame of a backtest. The frames here have their columns side by side."""

    published: History
    what_if: History
    _opened: ExitStack  # A client that the caller gave is not among these.

    def _side_by_side(self, name: str) -> pd.DataFrame:
        frames = getattr(self.published, name), getattr(self.what_if, name)
        both = pd.concat(frames, axis="columns", keys=SIDES, sort=name != "statistics")
        pairs = pd.MultiIndex.from_product([frames[0].columns, SIDES])
        return pd.DataFrame(both.swaplevel(axis="columns"), columns=pairs)

    @property
    def levels(self) -> pd.DataFrame:
        return self._side_by_side("levels")

    @property
    def statistics(self) -> pd.DataFrame:
        return self._side_by_side("statistics")

    @property
    def turnover(self) -> pd.DataFrame:
        return self._side_by_side("turnover")

    @property
    def weights(self) -> pd.DataFrame:
        """At the last close. A company that one side does not hold has zero there."""
        sides = (self.published, self.what_if)
        weights = [s.ledger.composition_frame(s.code, known_at=s.position)["weight"] for s in sides]
        return pd.concat(weights, axis="columns", keys=SIDES, sort=True).fillna(0)

    def plot(self, series: str = "") -> Any:
        """A Plotly figure of one series on both sides, by default the price index."""
        series = series or self.published.code
        if series not in (known := self.published.levels.columns):
            raise NotFoundError(f"There is no series {series}. Use one of: {', '.join(known)}.")
        return chart(pd.DataFrame(self.levels[series]), series)

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return repr(self.statistics)


def what_if(
    ledger: Client | str | os.PathLike[str], index: str, *, since: date | str | None = None, **rules: Any
) -> Comparison:
    """Calculate an index again under other rules, from its base date or `since` a later one.

    `ledger` is a path, a URL or what `open_ledger` gave, and is only read. `rules` are laid over the index's
    own, such as `review={"capping.limit": 0.1}`.
    """
    with ExitStack() as on_failure:
        client = _reader_of(ledger, on_failure)
        found = client.levels(index)  # This names a missing ledger or index, as for any other read.
        if not found:
            raise NotFoundError(f"{index} has no close yet, so there is nothing to compare with.")
        try:
            with client.channel.ledger().read(found.position) as view:
                own = view.index_of(index)
                changed = replace(own, versions=_versions(own.versions, as_table(rules), _start(since)))
                published = History(client, own.code, position=found.position)
                with _calculated(view, own) as control:
                    differences = _differences(published, control)
                other = on_failure.enter_context(_calculated(view, changed))
        except Refusal as refusal:
            raise InvalidError(str(refusal)) from None
        if changed.is_reviewed and not own.is_reviewed:
            differences.append(f"{own.code} has no reviews of its own. {NEW_REVIEWS}")
        warn_of(other)
        for text in differences:  # Each bears on the whole comparison, so it is told on its own.
            other.warnings.append(text)
            warn(text, ResearchWarning, stacklevel=2)
        return Comparison(published, other, on_failure.pop_all())


def _reader_of(ledger: object, opened: ExitStack) -> Client:
    if isinstance(ledger, str | os.PathLike):
        return opened.enter_context(open_ledger(ledger, role="auditor"))
    if not isinstance(ledger, Client):
        raise wrong_type("ledger", ledger, "a path, a URL or what open_ledger gave")
    if not isinstance(ledger.channel, LocalChannel):
        raise InvalidError("what_if reads the database itself. Give its path or URL, or those of a backup.")
    return ledger


def _start(since: object) -> date | None:
    try:
        return None if since is None else as_date(as_table({"since": since})["since"])
    except ValueError as problem:
        raise Invalid(f"since: {problem}.") from None


def _versions(own: Sequence[RuleVersion], changes: Table, since: date | None) -> tuple[RuleVersion, ...]:
    """The changes hold in every version from that day on, and all else in those versions stays."""
    if others := sorted(changes.keys() - Rules.model_fields.keys()):
        raise Invalid(f"{others[0]} is not a rule. The rules are: {', '.join(Rules.model_fields)}.")
    earlier = [version for version in own if since and (version.start or date.min) < since]
    later = list(own[len(earlier) :])
    if earlier and (not later or later[0].start != since):
        later.insert(0, replace(earlier[-1], start=since))
    return (*earlier, *(replace(version, settings=_overlaid(version, changes)) for version in later))


def _overlaid(version: RuleVersion, changes: Table) -> str:
    settings = version.rules.model_dump(mode="json", exclude_none=True)
    tables = {"the index's rules": settings, "what_if": changes}
    layers = [Layer(DefinitionFile(name, table, {}), (), table) for name, table in tables.items()]
    problems: list[str] = []
    if (rules := validated(Rules, layers, problems)) is None:
        raise Invalid.of(problems)
    return rules.settings()


def _calculated(source: LedgerView, index: Definition) -> History:
    """Through the index's last close. A day that it closed without prices is closed so here too."""
    with ExitStack() as on_failure:
        ledger = on_failure.enter_context(Client.over(channel := TemporaryChannel()))
        fresh = {index.code} if index != source.market.definition(index.code) else set()
        copy_facts(source, channel.ledger(), with_dependencies(source.market, index), fresh)
        confirmed = {
            a.finding.cause: a.reason for a in source.alerts.by_id.values() if a.state == "confirmed"
        }
        last, warnings = source.state(index.code).closed, list[str]()
        while True:
            done = ledger.calculate(last, allow_gaps=True)
            warnings += done.warnings
            if not _confirm_again(ledger, confirmed):
                break
        if any(run.closed < str(last) for run in done.runs if run.index == index.code):
            raise stopped(done)
        require_reviews(ledger, index.code)
        on_failure.pop_all()
    return History(ledger, index.code, [*done.stops, *warnings])


def _confirm_again(ledger: Client, reasons: Mapping[str, str]) -> bool:
    """What a person has confirmed stays confirmed. Says whether there was any such alert."""
    with ledger.channel.ledger().read() as view:
        known = {
            n: reasons[a.finding.cause] for n, a in view.alerts.open.items() if a.finding.cause in reasons
        }
    for number, reason in known.items():
        ledger.confirm_alerts(number, reason=reason)
    return bool(known)


def _differences(published: History, control: History) -> list[str]:
    """The control ran under the index's own rules. Where it differs, the new rules are not the only cause."""
    ours, theirs = published.levels.align(control.levels)
    differs = ~(ours.eq(theirs) | (ours.isna() & theirs.isna()))
    if not differs.any(axis=None):
        return []
    day: Any = differs.any(axis="columns").idxmax()
    series = str(differs.loc[day].idxmax())
    return [
        f"Under its own rules and on today's facts, {series} gives {theirs[series][day]:.2f} on "
        f"{day:%Y-%m-%d}, and {ours[series][day]:.2f} was published. So not all of the difference comes "
        "from the new rules. A correction that left the past as it was can cause this."
    ]
