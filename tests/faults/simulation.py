"""Two servers under load and under faults. The seed fixes the faults and the data, but not the timing."""

import random
import resource
import signal
import subprocess
import time
from collections import Counter
from contextlib import ExitStack
from decimal import Decimal

from indexledger.client.health import role
from indexledger.ledger.evidence.verification import verify
from indexledger.v1.events_pb2 import Event
from tests.desk import Desk
from tests.faults.workload import FIRST_DAY, PATIENCE, Workload
from tests.ledger.log.writers import scan
from tests.scenario import by_shares, definition, instrument, prices
from tests.servers import COMMAND, Process, Relay, environment, eventually, new_token

ACCOUNTS = {"feed1": "feed", "ops1": "operations", "ops2": "operations", "reader1": "reader"}
LEVELS = ("day_closed", "levels_published")
OTHER_UPDATES = ("composition_changed", "divisor_changed", "correction_applied")


class Simulation(ExitStack):
    """On SQLite the disk fills; on PostgreSQL the database crashes or restarts."""

    def __init__(self, db, folder, seed, postgres=None):
        super().__init__()
        self.faults = Counter()
        self._db, self._folder, self._seed, self._postgres = db, folder, seed, postgres
        self._chance = random.Random(seed)

    def run(self, kills):
        """Returns what happened, in figures. Every kind of fault comes at least once."""
        tokens = self._prepare()
        self._servers = [self.enter_context(Process(self._db, self._folder)) for _ in range(2)]
        self._relays = [self.enter_context(Relay(server.address)) for server in self._servers]
        self._work = work = Workload(self._seed, [relay.address for relay in self._relays], tokens)
        self.callback(work.close)
        own = [self._crash_database, self._restart_database] if self._postgres else [self._fill_disk]
        others = [self._cut_connections, self._terminate, *own]
        plan = [self._kill] * kills + others * max(1, kills // 8)
        self._chance.shuffle(plan)
        for fault in plan:
            self._wait_for_progress()
            time.sleep(self._chance.random() * 0.4)
            fault()
            self.faults[fault.__name__.strip("_").replace("_", " ")] += 1
        self._wait_for_progress()
        work.stop_writing()
        return self._check()

    def _prepare(self):
        command = [*COMMAND, "--db", self._db, "simulate-feed", "--prepare"]
        subprocess.run(command, env=environment(), check=True, capture_output=True)
        with Desk(self._db) as desk:
            index = [definition(base_date=FIRST_DAY), by_shares(FIRST_DAY, A=1000, B=1000, C=1000)]
            closes = prices(FIRST_DAY, A=100, B=100, C=100)
            desk.run(list(map(instrument, "ABC")), index, closes, through=FIRST_DAY)
            return {name: new_token(desk.ledger, name, role) for name, role in ACCOUNTS.items()}

    def _wait_for_progress(self):
        work, before = self._work, len(self._work.batches)
        eventually(lambda: work.failures or len(work.batches) > before + 2, "the feed", PATIENCE)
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
        before = len(self._work.batches)
        time.sleep(0.4)
        self.faults["times that the full disk stopped the feed"] += len(self._work.batches) == before
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (most, most))

    def _crash_database(self):
        self._postgres.kill()
        self._postgres.start()

    def _restart_database(self):
        self._postgres.restart()

    def _check(self):
        work = self._work
        with Desk(self._db) as desk:
            head = desk.position
            eventually(lambda: work.failures or work.has_followed_through(head), "the subscribers", PATIENCE)
            if work.failures:
                raise work.failures[0]
            events = [Event.FromString(stored.state) for stored in scan(desk.ledger.log, 0, head)]
            check_writes(events, work.batches, work.commands)
            check_subscribers(events, work.seen)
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
        }


def check_writes(events, batches, commands):
    trades, made = Counter(), Counter()
    for event in events:
        if event.HasField("ticks_recorded"):
            trades[event.request_id] += event.ticks_recorded.count
        made[event.request_id, event.WhichOneof("payload")] += 1
    assert trades == batches, "The trades on record are not those acknowledged."
    assert {key: made[key] for key in commands} == commands, "A command is missing, or there twice."


def check_subscribers(events, seen):
    named = [(event, event.WhichOneof("payload")) for event in events]
    fresh = [event for event, name in named if name in LEVELS and not event.replayed]
    everything = sorted(e.position for e in fresh + [event for event, name in named if name in OTHER_UPDATES])
    of_x = [event.position for event in fresh if event.stream == "index/X"]
    for name, positions in seen.items():
        received = [position for position in positions if position <= events[-1].position]
        assert received == (of_x if name == "levels of X" else everything), f"A gap or a repeat for: {name}."
