"""Of trades with one time stamp the one recorded last counts, so a file out of order is put in order."""

import numpy as np

from indexledger.domain.intraday.ticks import NO_ID, Ticks
from indexledger.domain.intraday.trades import Trades


def in_order(ticks: Ticks) -> tuple[Ticks, str]:
    """Also returns what was assumed about trades with one stamp and different prices, for a warning."""
    time = ticks.time
    if len(time) < 2 or (time[0] < time[-1] and (time[1:] >= time[:-1]).all()):
        return ticks, ""
    rows = np.argsort(ticks.instrument, kind="stable")
    steps = np.diff(time[rows])[np.diff(ticks.instrument[rows]) == 0]
    if not steps.any():
        steps = np.diff(time)
    back, forward = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    if forward and back * 4 < forward:  # In order, but for some that were reported late.
        return ticks, ""
    trades = Trades.of(ticks)
    by_id = np.lexsort((trades.number, time, trades.instrument))
    same = np.diff(trades.instrument[by_id]) == 0
    tied = same & (np.diff(time[by_id]) == 0)
    if not tied.any():
        return ticks, ""
    rises = np.diff(trades.number[by_id])[same]
    # A row that is given twice, or revised, has the id of the one before.
    repeats = (rises == 0) & tied[same] & (trades.number[by_id][1:][same] != NO_ID)
    counts_up = ((rises > 0) | repeats).all() and not np.diff(trades.prefix[by_id])[same].any()
    if counts_up and (back or (np.diff(trades.number) < 0).all()):
        return ticks.take(np.lexsort((trades.number, time))), ""
    differ = bool((tied & (np.diff(trades.price[by_id]) != 0)).any())
    if back > 4 * forward:
        return ticks.take(np.arange(len(time))[::-1]), "the first listed was taken for the latest" * differ
    return ticks, "the last listed was taken for the latest" * (differ and bool(back))
