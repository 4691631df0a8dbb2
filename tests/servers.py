"""Real servers on loopback: in this process, or as processes of their own."""

import os
import re
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from indexledger.api.server import Server, Settings
from indexledger.client import Client
from indexledger.ledger.accounts import create_account
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.schedule import Schedule
from indexledger.ledger.clock import system_clock
from indexledger.ledger.commit import Caller
from tests.desk import Desk

PATIENCE = 60
COMMAND = [sys.executable, "-m", "indexledger.cli"]
JUMPING = [sys.executable, str(Path(__file__).with_name("faults") / "jumping.py")]
ADMIN = Caller("admin1", "admin", True)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition, what="the condition", patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.02)
    return result


def new_token(ledger, name, role, *indices, lifetime=None):
    with ledger.write(ADMIN) as commit:
        return create_account(commit, name, role, indices, lifetime)


def environment(**extra):
    return {key: value for key, value in os.environ.items() if not key.startswith("INDEXLEDGER_")} | extra


class Site(ExitStack):
    """A desk and its server, which share one open ledger."""

    def __init__(self, db, folder, clock=system_clock, **settings):
        super().__init__()
        self.db, self.folder, self._clock, self._tokens = db, folder, clock, {}
        self.desk = self.enter_context(Desk(db, clock))
        self.server = self.serve(self.desk.ledger, **settings)

    def serve(self, ledger=None, **settings):
        """Another server, by default with a connection of its own to the same database."""
        ledger = ledger or self.enter_context(Ledger.open(self.db, clock=self._clock))
        usual = {
            "listen": "127.0.0.1:0",
            "signing_key": self.folder / "key.pem",
            "schedule": Schedule("never"),
        }
        return self.enter_context(Server(ledger, Settings(**usual | settings)))

    def token(self, role, *indices, name=None):
        name = name or "-".join([f"{role}1", *indices])
        if name not in self._tokens:
            self._tokens[name] = new_token(self.desk.ledger, name, role, *indices)
        return self._tokens[name]

    def client(self, role="reader", *indices, name=None, address=None, **options):
        token = self.token(role, *indices, name=name)
        return self.enter_context(Client(address or self.server.address, token, **options))


class Process:
    """`indexledger serve`, which can be killed and started again on the same port."""

    def __init__(self, db, folder, *options, port=None, command=COMMAND):
        self.address = f"127.0.0.1:{port or free_port()}"
        self.log = Path(folder, f"server-{self.address.partition(':')[2]}.log")
        self._command = [*command, "--db", db, "--signing-key", str(Path(folder, "key.pem")), "serve"]
        self._command += ["--listen", self.address, *options]
        self._folder, self.popen, self.said = folder, None, ""

    def launch(self):
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(
                self._command, cwd=self._folder, env=environment(), stdout=subprocess.PIPE, stderr=log
            )
        return self

    def is_ready(self):
        """Waits for its first words. False if it ended instead."""
        assert select.select([self.popen.stdout], [], [], PATIENCE)[0], self.log.read_text()[-2000:]
        self.said = os.read(self.popen.stdout.fileno(), 4096).decode()
        return bool(re.match(r"Listening on ", self.said))

    def __enter__(self):
        try:
            assert self.launch().is_ready(), self.log.read_text()[-2000:]
        except BaseException:
            self.end()
            raise
        return self

    def end(self, how=signal.SIGKILL):
        self.popen.send_signal(how)
        self.popen.stdout.close()
        return self.popen.wait(PATIENCE)

    def __exit__(self, *_):
        self.end()


class Relay:
    """A TCP relay between two loopback ports, whose connections can be cut or frozen."""

    def __init__(self, target):
        self._target = ("127.0.0.1", int(target.rpartition(":")[2]))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.flowing = threading.Event()
        self.flowing.set()
        self._open = set()
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                try:
                    far = socket.create_connection(self._target)
                except OSError:
                    near.close()
                    continue
                self._open |= {near, far}
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                self.flowing.wait()
                sink.sendall(data)
        _shut(sink)
        self._open.discard(source)
        source.close()

    def cut(self):
        for end in list(self._open):
            _shut(end)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        _shut(self._listener)
        self._listener.close()
        self.cut()
        self.flowing.set()


def _shut(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
