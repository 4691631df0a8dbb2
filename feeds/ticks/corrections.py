"""A file of trades as the facts of a correction."""

from dataclasses import replace

from indexledger.domain.errors import OverLimit
from indexledger.domain.facts.filings import Entry, Filing
from indexledger.domain.intraday.ticks import Report
from indexledger.domain.intraday.trades import Trades
from indexledger.feeds.ticks.files import TickFile

MOST_TRADES = 10_000


def corrected_trades(file: TickFile, withdraw: bool) -> Filing:
    """A trade that the file amends or cancels is given as it was last published."""
    entries: list[Entry] = []
    revisions: list[tuple[int, bool, Entry]] = []
    for batch in file.batches():
        if len(entries) + len(revisions) + len(batch) > MOST_TRADES:
            raise OverLimit(
                f"{file.name}: a correction holds at most {MOST_TRADES:,} trades. Keep the wrong ones."
            )
        assert batch.line is not None
        trades = Trades.of(batch)
        for row, line in enumerate(batch.line.tolist()):
            trade = trades.trade(row)
            if batch.condition is not None:  # With no condition at all, the one on record would stay.
                trade = replace(trade, condition=trade.condition or "regular")
            if batch.report is not None and batch.published is not None and batch.report[row]:
                revisions.append(
                    (int(batch.published[row]), batch.report[row] == Report.AMENDMENT, Entry(trade, line))
                )
            else:
                entries.append(Entry(trade, line))
    revisions.sort(key=lambda revision: revision[:2])
    latest = {entry.fact.identity: (entry, amends) for _, amends, entry in revisions}
    entries = [entry for entry in entries if entry.fact.identity not in latest]
    entries += [entry for entry, _ in latest.values()]
    cancelled = frozenset(entry.line for entry, amends in latest.values() if not amends)
    return Filing(
        file.name,
        file.sha256,
        tuple(entries),
        withdraw,
        file.warnings,
        skipped=file.skipped,
        cancelled=cancelled,
    )
