"""The demo's server, on loopback and a simulated clock, and how its commands are shown and run."""

import logging
import shlex
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from indexledger.api.server import Server, Settings
from indexledger.cli.context import Runner
from indexledger.cli.demo.folder import KEY, LEDGER
from indexledger.cli.failures import INTERRUPTED
from indexledger.cli.output.terminal import say
from indexledger.client import Client
from indexledger.domain.errors import Refusal
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.schedule import Schedule

ACCOUNTS = {
    "ops1": "operations",
    "design1": "design",
    "audit1": "auditor",
    "feed1": "feed",
    "fund1": "reader",
}
WIDTH = 100


class Clock:
    def __init__(self, now: datetime) -> None:
        self.now = now

    def __call__(self) -> datetime:
        return self.now


class DemoServer:
    def __init__(self, server: Server, clock: Clock, run: Runner) -> None:
        self.server, self.clock, self._run = server, clock, run
        self._tokens = {account: server.account(account, role) for account, role in ACCOUNTS.items()}

    def client(self, account: str) -> Client:
        return Client(self.server.address, self._tokens[account])

    def run(self, account: str, line: str, status: int = 0) -> None:
        """Shows a command and runs it. The demo stops if it ends with another status than this."""
        say(f"\n{account}$ indexledger {line}")
        ended = self._run(
            ["--server", self.server.address, "--token", self._tokens[account], *shlex.split(line)]
        )
        if ended == INTERRUPTED:
            raise KeyboardInterrupt
        expect(ended == status, f"that command ended with status {ended}, not {status}")


@contextmanager
def demo_server(run: Runner, start: datetime) -> Iterator[DemoServer]:
    logging.getLogger("indexledger").addHandler(logging.NullHandler())  # Refusals are shown once.
    clock = Clock(start)
    # The demo moves the clock, so it also takes the day's steps.
    settings = Settings(listen="127.0.0.1:0", signing_key=Path(KEY).resolve(), schedule=Schedule(run="never"))
    with Ledger.open(str(Path(LEDGER).resolve()), clock=clock) as ledger, Server(ledger, settings) as server:
        yield DemoServer(server, clock, run)


def expect(holds: bool, otherwise: str) -> None:
    if not holds:
        raise Refusal(f"The demo stops: {otherwise}.")


def chapter(title: str, text: str) -> None:
    say(f"\n\n{title}\n{'=' * len(title)}")
    say(textwrap.fill(text, WIDTH))


def remark(text: str) -> None:
    say("\n" + textwrap.fill(text, WIDTH))
