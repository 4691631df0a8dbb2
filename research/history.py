"""An index's calculated history, as frames."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

import pandas as pd

from indexledger.client import Client, Rows
from indexledger.domain.facts.definition import SeriesKind
from indexledger.domain.holdings.basket import turnover
from indexledger.domain.performance import statistics
from indexledger.research.charts import chart
from indexledger.v1.events_pb2 import Event
from indexledger.v1.indices_pb2 import Constituent, Level, Review

STATISTICS = {
    "total_return": statistics.total_return,
    "annual_return": statistics.annual_return,
    "volatility": statistics.volatility,
    "max_drawdown": statistics.max_drawdown,
}
CONSTITUENT = ["shares", "free_float", "capping", "price", "currency", "weight"]
ALERT = ["check", "action", "instrument", "date", "state", "description"]


class ResearchWarning(UserWarning):
    """The levels were calculated, and something about them needs a look."""


class History:
    """Each frame is read when it is first used, all at one position. `ledger` answers any other question."""

    def __init__(self, ledger: Client, code: str, warnings: Sequence[str] = (), position: int = 0) -> None:
        self.ledger, self.code = ledger, code
        self.warnings = [text for text in warnings if not text.startswith("Alert ")]  # Those have a frame.
        self.position = position or ledger.status().position

    @cached_property
    def _closes(self) -> dict[str, Rows[Level]]:
        index = self.ledger.definition(self.code, known_at=self.position)
        series = (index.code, *(variant.code for variant in index.variants))
        return {code: self.ledger.levels(code, known_at=self.position) for code in series}

    def _by_date(self, column: str) -> pd.DataFrame:
        columns = {code: rows.to_frame().set_index("date")[column] for code, rows in self._closes.items()}
        return pd.DataFrame(columns).sort_index()

    @cached_property
    def levels(self) -> pd.DataFrame:
        """As published, to two decimals: dates down, series across."""
        return self._by_date("level")

    @cached_property
    def exact_levels(self) -> pd.DataFrame:
        """The same, unrounded."""
        return self._by_date("exact")

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """As in the factsheet, and as fractions. Dividend points have no return, so their column is NaN."""
        variants = self.ledger.definition(self.code, known_at=self.position).variants
        points = {variant.code for variant in variants if variant.kind == SeriesKind.DIVIDEND_POINTS}
        columns = {}
        for code in self._closes:
            levels = [] if code in points else self._on_one_scale(code)
            columns[code] = [figure(levels) for figure in STATISTICS.values()]
        return pd.DataFrame(columns, index=list(STATISTICS)).astype(float)

    def _on_one_scale(self, series: str) -> list[tuple[date, Decimal]]:
        """A rebasing is no return, so the closes before it are scaled with it."""
        rebasings = [
            (date.fromisoformat(event.day), Decimal(event.levels_rescaled.factors.get(series, "1")))
            for event in self._standing("levels_rescaled")
        ]
        levels = ((date.fromisoformat(row.date), Decimal(row.exact)) for row in self._closes[series])
        return [(day, statistics.rescaled(day, level, rebasings)) for day, level in levels]

    def _standing(self, kind: str) -> list[Event]:
        found = self.ledger.events(self.code, kinds=kind, payloads=True, known_at=self.position)
        return [entry.event for entry in found if not entry.superseded_at]

    @cached_property
    def compositions(self) -> pd.DataFrame:
        """A row for each constituent, on each date that a composition is first in force, at that close."""
        days = {event.composition_changed.effective for event in self._standing("composition_changed")}
        closed = [level.date for level in self._closes[self.code] if level.date in days]
        rows = [(day, held) for day in closed for held in self._constituents(day)]
        frame = Rows(Constituent, (held for _, held in rows)).to_frame()
        return frame.assign(date=_days([day for day, _ in rows]))[["date", "instrument", *CONSTITUENT]]

    def _constituents(self, day: str) -> Sequence[Constituent]:
        return self.ledger.composition(self.code, day, known_at=self.position).constituents

    @cached_property
    def _reviews(self) -> list[Review]:
        listed = self.ledger.reviews(self.code, known_at=self.position)
        return [self.ledger.review(self.code, r.dates.effective, known_at=self.position) for r in listed]

    @cached_property
    def reviews(self) -> pd.DataFrame:
        """A row for each company that each review considered, with its announced weight and its measures."""
        rows = [
            {
                "effective": review.dates.effective,
                "instrument": company.instrument,
                "rank": company.rank if company.HasField("rank") else None,
                "selected": company.selected,
                "reason": company.reason,
                "weight": float(review.weights.get(company.instrument, "nan")),
                **{name: float(figure) for name, figure in sorted(company.measures.items())},
            }
            for review in self._reviews
            for company in review.candidates
        ]
        columns = None if rows else ["effective", "instrument", "rank", "selected", "reason", "weight"]
        frame = pd.DataFrame(rows, columns=columns)
        return frame.astype(
            {"effective": "datetime64[s]", "rank": "Int64", "selected": bool, "weight": float}
        )

    @cached_property
    def turnover(self) -> pd.DataFrame:
        """One-way, for each review and given composition after the first, with how many joined and left."""
        days = [level.date for level in self._closes[self.code]]
        found = {
            review.dates.effective: (float(review.turnover), len(review.joiners), len(review.leavers))
            for review in self.ledger.reviews(self.code, known_at=self.position)
            if review.turnover and days and days[0] < review.dates.effective <= days[-1]
        }
        stands = {event.day: not event.fact_recorded.withdrawn for event in self._standing("composition")}
        for after in filter(stands.get, stands):
            if days and days[0] < (day := max((d for d in days if d <= after), default="")) < days[-1]:
                found[day] = self._traded_after(day)
        index = pd.Index(_days(sorted(found)), name="effective")
        frame = pd.DataFrame([found[day] for day in sorted(found)], index, ["turnover", "joiners", "leavers"])
        return frame.astype({"turnover": float, "joiners": int, "leavers": int})

    def _traded_after(self, day: str) -> tuple[float, int, int]:
        opening = self.ledger.opening(self.code, day, known_at=self.position)
        before, after = (
            {held.instrument: Decimal(held.weight) for held in constituents}
            for constituents in (self._constituents(day), opening.constituents)
        )
        return float(turnover(before, after)), len(after.keys() - before), len(before.keys() - after)

    @cached_property
    def alerts(self) -> pd.DataFrame:
        """What the checks found in the inputs, by the alert's id."""
        return (
            self.ledger.alerts(self.code, all=True, known_at=self.position).to_frame().set_index("id")[ALERT]
        )

    def plot(self) -> Any:
        """A Plotly figure of the levels. A notebook shows it. Elsewhere, call `show` or `write_html`."""
        return chart(self.levels, self.ledger.definition(self.code, known_at=self.position).name)

    def close(self) -> None:
        """Let go of the ledger now, which deletes a temporary one. Frames that were read stay."""
        self.ledger.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        days = self.levels.index
        return f"{self.code}, {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}\n{self.statistics}"


def _days(texts: Sequence[str]) -> "pd.Series[Any]":
    return pd.Series(texts, dtype="datetime64[s]")
