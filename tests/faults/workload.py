"""What users do while things break, and what they were told."""

import random
import threading
import time
from collections import Counter
from datetime import date
from decimal import Decimal
from itertools import count

from indexledger.client import Client, File, UnavailableError
from indexledger.client.batches import trade_batch
from indexledger.domain.market.market import Market
from indexledger.ledger.calendars import find_calendar
from tests.scenario import MON

PATIENCE = 300
TRADED = [f"SIMULATED{number:02}" for number in range(1, 21)]
FIRST_DAY = date(1999, 1, 4)


class Workload:
    """Index X holds 1,000 each of A, B and C with a divisor of 300, so its level is (A + B + C) / 0.3."""

    def __init__(self, seed, addresses, tokens):
        self.batches = {}  # Trades acknowledged, by request id.
        self.commands = Counter()  # Acknowledged, by request id and the event that each must have made.
        self.closes = {FIRST_DAY: Decimal(1000)}
        self.seen = {"all": [], "levels of X": [], "slow": []}  # Positions.
        self.failures = []
        self._seed, self._stopping = seed, threading.Event()
        self._clients = {name: Client(addresses, token, patience=PATIENCE) for name, token in tokens.items()}
        reader = self._clients["reader1"]
        self._subscriptions = {
            "all": reader.subscribe(after=0, patience=PATIENCE),
            "levels of X": reader.subscribe("X", kinds="levels", after=0, patience=PATIENCE),
            "slow": reader.subscribe(after=0, patience=PATIENCE),
        }
        self._writers = [self._thread(self._feed), self._thread(self._operate)]
        self._readers = [self._thread(self._follow, name) for name in self._subscriptions]

    def _thread(self, work, *arguments):
        def run():
            try:
                work(*arguments)
            except Exception as error:
                self.failures.append(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread

    def _feed(self):
        chance, sent = random.Random(self._seed), {}

        def batches():
            for number in count():
                if self._stopping.wait(chance.random() * 0.04):
                    return
                size = sent[f"batch-{number}"] = chance.randint(1, 300)
                # Every other batch has no trade ids, so that its request id alone must stop a repeat.
                ids = range(number * 1000, number * 1000 + size) if number % 2 else None
                prices = [chance.randint(4000, 6000) for _ in range(size)]
                names, times = chance.choices(TRADED, k=size), [time.time_ns()] * size
                yield trade_batch(names, times, prices, None, ids, scale=2, request_id=f"batch-{number}")

        for answer in self._clients["feed1"].ingest(batches(), window=16, patience=PATIENCE):
            assert answer.request_id not in self.batches, f"{answer.request_id} was answered twice."
            assert answer.recorded == sent[answer.request_id], answer
            self.batches[answer.request_id] = answer.recorded

    def _operate(self):
        chance, client = random.Random(self._seed + 1), self._clients["ops1"]
        calendar, day = Market.of([], find_calendar).calendar("XAMS"), FIRST_DAY
        while day < MON and not self._stopping.wait(chance.random() * 0.3):
            day = calendar.after(day)
            closes = {name: chance.randint(90, 110) for name in "ABC"}
            self._command(
                "prices_recorded", f"prices-{day}", client.import_files, "prices", _file(day, closes)
            )
            run = self._command("day_closed", f"close-{day}", client.calculate, day, indices="X")
            assert not run.stops, run.stops
            if chance.random() < 0.3:
                closes["A"] += 3
                self._correct(day, _file(day, {"A": closes["A"]}))
            self.closes[day] = sum(closes.values()) / Decimal("0.3")
            published = client.levels("X", day, day)[0].exact
            assert abs(Decimal(published) - self.closes[day]) < Decimal("1e-20"), f"A stale read on {day}."

    def _correct(self, day, file):
        propose, approve = self._clients["ops1"].propose, self._clients["ops2"].approve
        proposal = self._command("correction_proposed", f"propose-{day}", propose, "prices", file, "a typo")
        self._command("correction_applied", f"approve-{day}", approve, proposal.id)

    def _command(self, event, request_id, call, *arguments, **options):
        """The client retries by itself, but for a stream that breaks after it has begun to answer."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            try:
                answer = call(*arguments, request_id=request_id, **options)
            except UnavailableError:
                time.sleep(0.05)  # A full disk refuses at once, for as long as it is full.
                continue
            self.commands[request_id, event] += 1
            return answer
        raise AssertionError(f"{request_id} was never answered.")

    def _follow(self, name):
        for update in self._subscriptions[name]:
            self.seen[name].append(update.position)
            if name == "slow" and len(self.seen[name]) % 50 == 0:
                self._stopping.wait(0.2)

    def stop_writing(self):
        self._stopping.set()
        for thread in self._writers:
            thread.join(PATIENCE)
            assert not thread.is_alive(), "A write was never answered."

    def has_followed_through(self, position):
        return all((subscription.position or 0) >= position for subscription in self._subscriptions.values())

    def close(self):
        self._stopping.set()
        for subscription in self._subscriptions.values():
            subscription.close()
        for thread in self._readers:
            thread.join(10)
        for client in self._clients.values():
            client.close()


def _file(day, closes):
    rows = "".join(f"{day},{name},{close}\n" for name, close in closes.items())
    return File("prices.csv", f"date,instrument,close\n{rows}".encode())
