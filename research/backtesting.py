"""A backtest: a design, run by the real engine on a temporary ledger."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from indexledger.client import Client, InvalidError
from indexledger.client.arguments import wrong_type
from indexledger.client.frames import Frame
from indexledger.domain.errors import Refusal
from indexledger.research.design import Design, design_of
from indexledger.research.history import History
from indexledger.research.ledgers import TemporaryChannel
from indexledger.research.problems import require_reviews, stopped, warn_of, with_advice

_OWN_CALENDAR = "it is a calendar of your own"


class Backtest(History):
    def __init__(self, ledger: Client, code: str, warnings: Sequence[str], design: Design) -> None:
        super().__init__(ledger, code, warnings)
        self._design = design

    @property
    def definition(self) -> str:
        """The TOML that was run, with the defaults filled in."""
        return self._design.definition.decode()

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the files that were run to a new folder. `indexledger run` gives these levels from it."""
        if not isinstance(folder, str | os.PathLike):
            raise wrong_type("folder", folder, "a path")
        self._design.save(path := Path(os.path.expanduser(folder)))
        return path


def backtest(closes: Frame, *, allow_gaps: bool = False, **keywords: Any) -> Backtest:
    """Calculate an index from closes: a frame with dates down and instruments across, or a long one.

    By default it is equal weight, reviewed each quarter and based at 1000 on the first date, and its trading
    days are the frame's. Keywords are a definition's keys, such as `review={"capping.limit": 0.1}`, and
    frames of the other kinds, such as `actions=` and `shares=`.

    It raises `StoppedError` where production would stop, and warns if a check flags a level.
    """
    try:
        design = design_of(closes, keywords)
    except Refusal as refusal:
        raise InvalidError(str(refusal)) from None
    with ExitStack() as on_failure:
        ledger = on_failure.enter_context(Client.over(TemporaryChannel()))
        try:
            imported = ledger.import_files("", design.files(), create_indices=True)
        except InvalidError as refusal:
            raise InvalidError(with_advice(design.reworded(refusal.message))) from None
        [index] = imported.definitions
        if imported.last_priced_day < index.base_date:  # The later ones were skipped for a holiday.
            raise InvalidError(f"The closes end on {imported.last_priced_day}, before the base date.")
        done = ledger.calculate(imported.last_priced_day, allow_gaps=allow_gaps)
        if done.stops:
            raise stopped(done)
        require_reviews(ledger, index.code)
        told = [design.reworded(text) for text in imported.summary.warnings if _OWN_CALENDAR not in text]
        result = Backtest(ledger, index.code, [*told, *done.warnings], design)
        warn_of(result)
        on_failure.pop_all()
    return result
