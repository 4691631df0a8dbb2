"""What users do while things break, and what they were told."""

import random
import threading
import time
from collections import deque
from datetime import date
from decimal import Decimal
from itertools import count

from indexledger.client import Client, File, HistoryChangedError, UnavailableError
from indexledger.client.batches import trade_batch
from indexledger.domain.market.market import Market
from indexledger.ledger.calendars import find_calendar
from tests.scenario import MON

PATIENCE = 300
TRADED = [f"SIMULATED{number:02}" for number in range(1, 21)]
FIRST_DAY = date(1999, 1, 4)
FOLLOWED = {"all": {}, "levels of X": {"series": "X", "kinds": "levels"}, "slow": {}}


class Workload:
    """Index X holds 1,000 each of A, B and C with a divisor of 300, so its level is (A + B + C) / 0.3.

    Each user goes back to the kept position when told that history has changed, and only then.
    """

    def __init__(self, seed, addresses, tokens):
        self.batches = {}  # Trades acknowledged, by request id.
        self.commands = set()  # Acknowledged: each request id, and the event that it must have made.
        self.closes = {FIRST_DAY: Decimal(1000)}
        self.seen = {name: [] for name in FOLLOWED}  # Positions, each with its hash.
        self.answers = []  # For each batch: when its answer came, how long that took, and its late trades.
        self.told = []  # Who was told of a changed history, each time.
        self.failures = []
        self._seed, self._stopping, self._closing = seed, threading.Event(), threading.Event()
        self.clients = {name: Client(addresses, token, patience=PATIENCE) for name, token in tokens.items()}
        self._subscriptions = {}
        self._writers = [self._thread(self._feed), self._thread(self._operate)]
        self._readers = [self._thread(self._follow, name) for name in FOLLOWED]

    def _thread(self, work, *arguments):
        def run():
            try:
                work(*arguments)
            except Exception as error:
                if not self._closing.is_set():
                    self.failures.append(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread

    def _batch(self, chance, number):
        size = chance.randint(1, 300)
        # Every other batch has no trade ids, so that its request id alone must stop a repeat.
        ids = range(number * 1000, number * 1000 + size) if number % 2 else None
        prices = [chance.randint(4990, 5010) for _ in range(size)]
        names, times = chance.choices(TRADED, k=size), [time.time_ns()] * size
        return trade_batch(names, times, prices, None, ids, scale=2, request_id=f"batch-{number}")

    def _feed(self):
        chance, numbers, sent, positions = random.Random(self._seed), count(), {}, {}
        making = threading.Lock()

        def batches(again, is_over):
            while again:
                yield again.popleft()
            while not self._stopping.wait(chance.random() * 0.06):
                with making:
                    if is_over.is_set():
                        return
                    batch = self._batch(chance, next(numbers))
                    sent[batch.request_id] = batch, time.monotonic()
                yield batch

        again = deque()
        while True:
            is_over = threading.Event()
            try:
                for answer in self.clients["feed1"].ingest(
                    batches(again, is_over), window=16, patience=PATIENCE
                ):
                    name, now = answer.request_id, time.monotonic()
                    assert name not in self.batches, f"{name} was answered twice."
                    assert answer.recorded == len(sent[name][0].time), answer
                    self.batches[name], positions[name] = answer.recorded, answer.position
                    self.answers.append((now, now - sent[name][1], answer.late))
                return
            except HistoryChangedError as changed:
                self.told.append("feed")
                with making:
                    is_over.set()
                for name in [name for name in self.batches if positions[name] > changed.kept_position]:
                    del self.batches[name]
                again = deque(batch for name, (batch, _) in sent.items() if name not in self.batches)

    def _operate(self):
        """A day is the same each time, so after a loss its request ids repeat only what is lacking."""
        calendar, pause = Market.of([], find_calendar).calendar("XAMS"), random.Random(self._seed + 1)
        done, furthest, day = [(0, FIRST_DAY)], FIRST_DAY, FIRST_DAY
        while True:
            try:
                if day >= furthest and (day >= MON or self._stopping.wait(pause.random() * 0.3)):
                    self._retried(self.clients["ops1"].status)
                    return
                furthest = max(furthest, following := calendar.after(day))
                done.append((self._run_day(following), day := following))
            except HistoryChangedError as changed:
                self.told.append("operations")
                done = [each for each in done if each[0] <= changed.kept_position]
                day = done[-1][1]

    def _run_day(self, day):
        chance, client = random.Random(f"{self._seed} {day}"), self.clients["ops1"]
        closes = {name: chance.randint(90, 110) for name in "ABC"}
        self._command("prices_recorded", f"prices-{day}", client.import_files, "prices", _file(day, closes))
        run = self._command("day_closed", f"close-{day}", client.calculate, day, indices="X")
        assert not run.stops, run.stops
        if chance.random() < 0.3:
            closes["A"] += 3
            self._correct(day, _file(day, {"A": closes["A"]}))
        self.closes[day] = sum(closes.values()) / Decimal("0.3")
        published = self._retried(client.levels, "X", day, day)
        assert abs(Decimal(published[0].exact) - self.closes[day]) < Decimal("1e-20"), (
            f"A stale read on {day}."
        )
        return published.position

    def _correct(self, day, file):
        ops1, ops2 = self.clients["ops1"], self.clients["ops2"]
        proposal = self._command(
            "correction_proposed", f"propose-{day}", ops1.propose, "prices", file, "a typo"
        )
        # One person runs both clients, so each takes over what the other has seen.
        ops2.channel.position, ops2.channel.hash = ops1.channel.position, ops1.channel.hash
        self._command("correction_applied", f"approve-{day}", ops2.approve, proposal.id)
        ops1.channel.position, ops1.channel.hash = ops2.channel.position, ops2.channel.hash

    def _retried(self, call, *arguments, **options):
        """The client retries by itself, but for a stream that breaks after it has begun to answer."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            try:
                return call(*arguments, **options)
            except UnavailableError:
                time.sleep(0.05)  # A full disk refuses at once, for as long as it is full.
        raise AssertionError(f"{call.__name__} was never answered.")

    def _command(self, event, request_id, call, *arguments, **options):
        answer = self._retried(call, *arguments, request_id=request_id, **options)
        self.commands.add((request_id, event))
        return answer

    def apart(self, account, method, *arguments):
        """One call, by someone who holds on to nothing."""
        while True:
            try:
                return self._retried(getattr(self.clients[account], method), *arguments)
            except HistoryChangedError:
                continue

    def _follow(self, name):
        after, seen = 0, self.seen[name]
        while not self._closing.is_set():
            subscription = self.clients["reader1"].subscribe(**FOLLOWED[name], after=after, patience=PATIENCE)
            self._subscriptions[name] = subscription
            try:
                for update in subscription:
                    seen.append((update.position, update.hash))
                    if name == "slow" and len(seen) % 50 == 0:
                        self._stopping.wait(0.2)
            except HistoryChangedError as changed:
                self.told.append("subscriber")
                # Subscribers share a client, so one may be told of a loss beyond where it has come.
                if (subscription.position or 0) > changed.kept_position:
                    seen[:] = [each for each in seen if each[0] <= changed.kept_position]
                    after = changed.kept_mark
                else:
                    after = subscription.mark

    def stop_writing(self):
        self._stopping.set()
        for thread in self._writers:
            thread.join(PATIENCE)
            assert not thread.is_alive(), "A write was never answered."

    def has_followed_through(self, position):
        return all((each.position or 0) >= position for each in list(self._subscriptions.values()))

    def close(self):
        self._stopping.set()
        self._closing.set()
        for subscription in list(self._subscriptions.values()):
            subscription.close()
        for thread in self._readers:
            thread.join(10)
        for client in self.clients.values():
            client.close()


def _file(day, closes):
    rows = "".join(f"{day},{name},{close}\n" for name, close in closes.items())
    return File("prices.csv", f"date,instrument,close\n{rows}".encode())
