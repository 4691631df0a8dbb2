"""Time and peak memory of importing simulated tick files: python -m benchmarks.tick_files [ROWS...]"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

ROWS = (5_000_000, 50_000_000)
NAMES = [f"SIM{number:02}.AS" for number in range(40)]
_STEP = 250_000


def _simulated(rows: int) -> Iterator[Any]:
    """Forty instruments over one session, with local time stamps, sizes and trade ids."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc

    random = np.random.default_rng(1)
    names = pa.array(NAMES)
    opening = np.datetime64("2024-03-01T09:00:00", "us")
    for start in range(0, rows, _STEP):
        ids = np.arange(start, min(start + _STEP, rows))
        places = random.integers(0, 40, len(ids))
        cents = 2_000 + 1_000 * places + random.integers(-100, 100, len(ids))
        columns = {
            "time": opening + ids * 30_600_000_000 // rows,
            "instrument": names.take(places),
            "price": pc.round(pa.array(cents / 100), 2),
            "size": random.integers(1, 2_000, len(ids)),
            "trade_id": ids,
        }
        yield pa.table(columns)


def _write(path: Path, rows: int) -> None:
    import pyarrow.csv as arrow_csv
    import pyarrow.parquet as pq

    schema = next(_simulated(1)).schema
    plain = arrow_csv.WriteOptions(quoting_style="none")
    text = path.suffix == ".csv"
    with (
        arrow_csv.CSVWriter(path, schema, write_options=plain)
        if text
        else pq.ParquetWriter(path, schema) as out
    ):
        for table in _simulated(rows):
            out.write_table(table)


def _import(path: Path, rows: int) -> tuple[float, float, float]:
    """As `indexledger import ticks` does it, into a new SQLite ledger."""
    from indexledger.api.local import LocalChannel
    from indexledger.client import Client, File

    listed = "instrument,market,country,currency\n" + "".join(f"{name},XAMS,NL,EUR\n" for name in NAMES)
    with Client.over(LocalChannel(path.with_name("ledger.db"))) as client:
        client.import_files("instruments", File("instruments.csv", listed.encode()))
        started, used = time.perf_counter(), time.process_time()
        count = client.import_files("ticks", path).summary.recorded
    if count != rows:
        raise SystemExit(f"{path.name}: recorded {count:,} of {rows:,} rows")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - started, time.process_time() - used, peak


def _apart(work: Callable[[Path, int], Any], path: Path, rows: int) -> Any:
    """In a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, path, rows).result()


def main(sizes: Sequence[int] = ROWS) -> None:
    print("format   rows         file MB  seconds  CPU seconds  rows a CPU second  peak MB")
    for suffix in ("csv", "parquet"):
        for rows in sizes:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"ticks.{suffix}")
                _apart(_write, path, rows)
                seconds, used, peak = _apart(_import, path, rows)
                size = path.stat().st_size / 2**20
            figures = f"{size:7.0f}  {seconds:7.1f}  {used:11.1f}  {rows / used:17,.0f}  {peak:7.0f}"
            print(f"{suffix:8} {rows:<12,} {figures}", flush=True)


if __name__ == "__main__":
    main([int(argument) for argument in sys.argv[1:]] or ROWS)
