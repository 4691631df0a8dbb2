"""The long run: python -m tests.faults [--faults N] [--seed N] [--on DATABASE]"""

import argparse
import tempfile
import time

from tests.faults.simulation import Simulation
from tests.postgres import Postgres

LATEST = 2  # Seconds, for an acknowledgement during a long import or a jump of the clock.


def leg(name, faults, seed, postgres=None):
    folder, started = tempfile.TemporaryDirectory(prefix="indexledger-faults-"), time.monotonic()
    with folder:
        db = postgres.create_database() if postgres else f"{folder.name}/ledger.db"
        with Simulation(db, folder.name, seed, postgres) as simulation:
            figures = simulation.run(simulation.plan(faults))
    print("".join(f"  {figure:>9,}  {what}\n" for what, figure in figures.items()), flush=True)
    assert simulation.longest_wait <= LATEST, f"A batch waited {simulation.longest_wait:.1f} s."
    assert not simulation.late_trades, f"{simulation.late_trades} punctual trades were marked late."
    print(f"{name}, seed {seed}: passed in {time.monotonic() - started:.0f} s", flush=True)


parser = argparse.ArgumentParser(
    description="Breaks servers under load. Nothing may be lost, late or changed."
)
parser.add_argument("--faults", type=int, default=1000, help="shared between the databases")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--on", choices=["sqlite", "postgres"], action="append")
options = parser.parse_args()
databases = options.on or ["sqlite", "postgres"]
if "sqlite" in databases:
    leg("SQLite", options.faults // len(databases), options.seed)
if "postgres" in databases:
    with Postgres() as server:
        leg("PostgreSQL", options.faults // len(databases), options.seed, server)
