"""A simulated day of trades, a batch at a time."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.errors import Invalid
from indexledger.domain.intraday.ticks import Ticks

SCALE = 4
DAILY_VOLATILITY = 0.012
RUSH = 0.5  # How much trading crowds towards the opening and the close, from 0 to 1.
TYPICAL_VALUE = 6_000  # Of a trade.
IDS_A_DAY = 10**10


def simulated_ticks(
    seed: int,
    last_prices: Mapping[str, Decimal],
    opens: datetime,
    closes: datetime,
    count: int,
    batch_size: int = 10_000,
) -> Iterator[Ticks]:
    """`count` trades in time order. Each price walks from its last one, and ids rise from day to day."""
    if not last_prices or batch_size < 1 or closes <= opens or min(last_prices.values()) <= 0:
        raise Invalid("Simulated ticks need positive prices, a batch size, and an opening before the close.")
    random = np.random.default_rng(seed)
    names = sorted(last_prices)
    start = np.array([float(last_prices[name]) for name in names]) * 10**SCALE
    grid = 10 ** np.maximum(0, np.floor(np.log10(start)).astype(np.int64) - 3)  # Four significant digits.
    activity = 1 / (random.permutation(len(names)) + 3.0)
    activity /= activity.sum()
    step = DAILY_VOLATILITY / np.sqrt(np.maximum(1, activity * count))
    drift = np.zeros(len(names))
    first_time, span = int(opens.timestamp()) * 10**9, (closes - opens).total_seconds()
    first_id = int(opens.timestamp()) // 86_400 * IDS_A_DAY + 1
    for done in range(0, count, batch_size):
        size = min(batch_size, count - done)
        progress = (done + np.sort(random.random(size)) * size) / count
        elapsed = progress - RUSH * np.sin(2 * np.pi * progress) / (2 * np.pi)
        who = random.choice(len(names), size, p=activity).astype(np.int32)
        walked = _walk(who, random.standard_normal(size) * step[who], drift)
        bounce = random.random(size)  # Between the bid and the offer.
        price = (
            np.maximum(1, np.floor(start[who] * np.exp(walked) / grid[who] + bounce)).astype(np.int64)
            * grid[who]
        )
        shares = TYPICAL_VALUE * 10**SCALE * random.lognormal(-0.5, 1, size) / price
        yield Ticks(
            names,
            who,
            first_time + (elapsed * span * 1e6).astype(np.int64) * 1000,
            price,
            SCALE,
            np.ceil(shares).astype(np.int64),
            first_id + done + np.arange(size, dtype=np.int64),
        )


def _walk(
    who: NDArray[np.int32], steps: NDArray[np.float64], drift: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Each trade's running sum of its own instrument's steps. `drift` carries those from batch to batch."""
    totals = np.bincount(who, steps, len(drift))
    order = np.argsort(who, kind="stable")
    walked = np.empty_like(steps)
    walked[order] = np.cumsum(steps[order])
    walked += (drift - (np.cumsum(totals) - totals))[who]
    drift += totals
    return walked
