"""The long run: python -m tests.faults [--kills N] [--seed N]"""

import argparse
import tempfile
import time

from tests.faults.simulation import Simulation
from tests.postgres import Postgres


def leg(name, kills, seed, postgres=None):
    folder, started = tempfile.TemporaryDirectory(prefix="indexledger-faults-"), time.monotonic()
    with folder:
        db = postgres.create_database() if postgres else f"{folder.name}/ledger.db"
        with Simulation(db, folder.name, seed, postgres) as simulation:
            figures = simulation.run(kills)
    print(f"{name}, seed {seed}: passed in {time.monotonic() - started:.0f} s", flush=True)
    print("".join(f"  {figure:>9,}  {what}\n" for what, figure in figures.items()), flush=True)


parser = argparse.ArgumentParser(description="Kills servers under load, then checks that nothing was lost.")
parser.add_argument("--kills", type=int, default=200, help="half on each database")
parser.add_argument("--seed", type=int, default=1)
options = parser.parse_args()
leg("SQLite", options.kills // 2, options.seed)
with Postgres() as server:
    leg("PostgreSQL", options.kills - options.kills // 2, options.seed, server)
