"""Two servers under load and under faults. The seed fixes the faults and the data, but not the timing."""

import random
import resource
import signal
import subprocess
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from indexledger.client import File
from indexledger.client.health import role
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.log import Log, backup, leaf_hash
from indexledger.v1.events_pb2 import Event
from tests.desk import Desk
from tests.faults.checks import check_subscribers, check_times, check_writes
from tests.faults.workload import FIRST_DAY, PATIENCE, Workload
from tests.ledger.log.writers import scan
from tests.scenario import by_shares, definition, instrument, prices
from tests.servers import COMMAND, JUMPING, Process, Relay, environment, eventually, new_token

ACCOUNTS = {"feed1": "feed", "reader1": "reader", "admin1": "admin"}
ACCOUNTS |= dict.fromkeys(("ops1", "ops2", "ops3"), "operations")
# In a hundred faults.
EITHER = {"kill": 20, "cut connections": 50, "terminate": 4, "jump clock": 8, "long import": 1}
ON_SQLITE = {"fill disk": 15, "restore": 2}
ON_POSTGRES = {"crash database": 7, "restart database": 7, "freeze database": 1, "promote": 2}
LOADED = [f"L{number:03}" for number in range(200)]


class Simulation(ExitStack):
    def __init__(self, db, folder, seed, postgres=None):
        super().__init__()
        self.faults = Counter()
        self.longest_wait = self.late_trades = 0  # During the faults that should delay nothing.
        self._db, self._folder, self._seed, self._postgres = db, Path(folder), seed, postgres
        self._chance = random.Random(seed)

    def plan(self, faults):
        shares = EITHER | (ON_POSTGRES if self._postgres else ON_SQLITE)
        plan = [name for name, share in shares.items() for _ in range(max(1, faults * share // 100))]
        self._chance.shuffle(plan)
        return plan

    def run(self, plan):
        """Returns what happened, in figures."""
        tokens = self._prepare()
        self._servers = [
            self.enter_context(Process(self._db, self._folder, command=JUMPING)) for _ in range(2)
        ]
        self._relays = [self.enter_context(Relay(server.address)) for server in self._servers]
        self._work = work = Workload(self._seed, [relay.address for relay in self._relays], tokens)
        self.callback(work.close)
        for fault in plan:
            self._wait_for_progress()
            time.sleep(self._chance.random() * 0.2)
            getattr(self, f"_{fault.replace(' ', '_')}")()
            self.faults[fault] += 1
        self._wait_for_progress()
        work.stop_writing()
        return self._check()

    def _prepare(self):
        command = [*COMMAND, "--db", self._db, "simulate-feed", "--prepare"]
        subprocess.run(command, env=environment(), check=True, capture_output=True)
        with Desk(self._db) as desk:
            index = [definition(base_date=FIRST_DAY), by_shares(FIRST_DAY, A=1000, B=1000, C=1000)]
            closes = prices(FIRST_DAY, A=100, B=100, C=100)
            desk.run(list(map(instrument, [*"ABC", *LOADED])), index, closes, through=FIRST_DAY)
            return {name: new_token(desk.ledger, name, role) for name, role in ACCOUNTS.items()}

    def _wait_for_progress(self):
        work, before = self._work, len(self._work.answers)
        eventually(lambda: work.failures or len(work.answers) > before + 2, "the feed", PATIENCE)
        if work.failures:
            raise work.failures[0]

    def _writer(self):
        def find():
            return next((server for server in self._servers if role(server.address) == "writer"), None)

        return eventually(find, "a writer", PATIENCE)

    def _replace(self, server, how):
        status = server.end(how)
        assert server.launch().is_ready(), server.log.read_text()[-2000:]
        return status

    def _kill(self):
        self._replace(self._writer(), signal.SIGKILL)

    def _terminate(self):
        assert self._replace(self._writer(), signal.SIGTERM) == 0

    def _cut_connections(self):
        for _ in range(3):
            for relay in self._relays:
                relay.cut()
            time.sleep(self._chance.random() * 0.2)

    def _fill_disk(self):
        """No write past the limit succeeds, in any file: one that straddles it is torn."""
        pid, most = self._writer().popen.pid, resource.getrlimit(resource.RLIMIT_FSIZE)[1]
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (self._chance.randint(1, 20_000), most))
        time.sleep(0.3)
        before = len(self._work.answers)
        time.sleep(0.4)
        self.faults["times that the full disk stopped the feed"] += len(self._work.answers) == before
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (most, most))

    def _crash_database(self):
        self._postgres.kill()
        self._postgres.start()

    def _restart_database(self):
        self._postgres.restart()

    def _freeze_database(self):
        with self._postgres.frozen():
            eventually(lambda: all(role(s.address).startswith("not") for s in self._servers), "bad health")

    def _promote(self):
        with self._postgres.losing():
            self._wait_for_progress()
            furthest = self._work.apart("admin1", "status").position
        self._confirm(furthest + 500)  # A little more was written before it died.

    def _restore(self):
        saved = self._folder / "backup.db"
        with Log.open(self._db, create=False) as log:
            backup(log, saved)
        self._wait_for_progress()
        for server in self._servers:
            server.end()
        with Log.open(self._db, create=False) as log:
            furthest = log.head().position
        saved.replace(self._db)
        assert all(server.is_ready() for server in [server.launch() for server in self._servers])
        self._confirm(furthest)

    def _confirm(self, furthest):
        def unconfirmed():
            return [r for r in self._work.apart("admin1", "recoveries") if not r.HasField("lost_through")]

        [recovery] = eventually(unconfirmed, "the recovery to be on record", PATIENCE)
        self._work.apart("admin1", "confirm_recovery", recovery.id, furthest)

    @contextmanager
    def _delaying_nothing(self):
        answers = self._work.answers
        eventually(lambda: self._work.failures or answers[-1][1] < 0.3, "the feed to catch up", PATIENCE)
        began = time.monotonic()
        yield
        self._wait_for_progress()
        for _, wait, late in (answer for answer in answers if answer[0] - answer[1] > began):
            self.longest_wait, self.late_trades = max(self.longest_wait, wait), self.late_trades + late

    def _jump_clock(self):
        writer = self._writer()
        with self._delaying_nothing():
            self._set_clock(self._chance.choice([12, -12]) * 3600)
            eventually(lambda: role(writer.address) != "writer", "bad health")
            time.sleep(self._chance.random())
            self._set_clock(0)

    def _set_clock(self, ahead):
        (self._folder / "clock.new").write_text(str(ahead))
        (self._folder / "clock.new").replace(self._folder / "clock")

    def _long_import(self):
        """50,000 closes, of days before X began."""
        first, price = date(1998 - self.faults["long import"], 1, 1), 100
        days = (day for day in (first + timedelta(days) for days in range(350)) if day.weekday() < 5)
        rows = [",".join(["date", *LOADED]), *(f"{day}{f',{price}' * len(LOADED)}" for day in days), ""]
        with self._delaying_nothing():
            self._work.apart("ops3", "import_files", "prices", File("prices.csv", "\n".join(rows).encode()))

    def _check(self):
        work = self._work
        with Desk(self._db) as desk:
            head = desk.position
            eventually(lambda: work.failures or work.has_followed_through(head), "the subscribers", PATIENCE)
            if work.failures:
                raise work.failures[0]
            stored = list(scan(desk.ledger.log, 0, head))
            events = [Event.FromString(each.state) for each in stored]
            check_writes(events, work.batches, work.commands)
            check_subscribers(
                events, {each.id: leaf_hash(each.state)[:8].hex() for each in stored}, work.seen
            )
            check_times(events)
            levels = desk.exact("X")
            assert levels.keys() == work.closes.keys()
            assert all(abs(levels[day] - level) < Decimal("1e-20") for day, level in work.closes.items())
            verified = verify(desk.ledger)
        return {
            **self.faults,
            "batches": len(work.batches),
            "trades": sum(work.batches.values()),
            "closes": len(work.closes),
            "corrections": verified.corrections,
            "updates": len(work.seen["all"]),
            "events": head,
            **{
                f"times that {who} learnt of a changed history": count
                for who, count in Counter(work.told).items()
            },
            "longest wait in ms, during a long import or a jump": round(self.longest_wait * 1000),
        }
