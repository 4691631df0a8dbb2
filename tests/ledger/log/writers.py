"""Ways to write to a log, and to damage one. Some run as processes of their own."""

import itertools
import os
import resource
import sys
from hashlib import sha256

from indexledger.domain.errors import Refusal, Unavailable
from indexledger.ledger.log import Log, StoredEvent, check_hashes
from indexledger.ledger.log.recorder import UNLIMITED, Recorder


def put(append, states, stream="s", now=1000):
    first = append.version(stream) + 1
    records = [StoredEvent(stream, first + n, "topic", state) for n, state in enumerate(states)]
    append.insert(records, append.record_time(now))


def record(log, *states, **options):
    with log.write() as append:
        put(append, states, **options)


def numbered(count):
    return [b"event %d" % number for number in range(1, count + 1)]


def scan(log, after=0, through=None):
    return Recorder(log.database.ask).select_notifications(after + 1, UNLIMITED, through)


def checked_states(log):
    seen = []
    check_hashes(log, log.head().position, seen.append)
    return [event.state for event in seen]


def naive_root(states):
    """The definition in RFC 6962, section 2.1."""
    if len(states) < 2:
        return sha256(b"".join(b"\0" + state for state in states)).digest()
    split = max(2**power for power in range(20) if 2**power < len(states))
    return sha256(b"\1" + naive_root(states[:split]) + naive_root(states[split:])).digest()


def tamper(log, *statements):
    """Act as the database's owner, who can remove the guards."""
    with log.write() as append:
        run = append.connection.exec_driver_sql
        if append.connection.dialect.name == "postgresql":
            run("DROP FUNCTION log_refuse_change CASCADE")
        else:
            for (name,) in run("SELECT name FROM sqlite_master WHERE type = 'trigger'").all():
                run(f"DROP TRIGGER {name}")
        for statement in statements:
            run(statement)


def say(word):
    print(word, flush=True)


def race(target, name):
    import alembic.command  # noqa: F401  Loaded before the start, so that both racers set off together.

    say("ready")
    input()
    with Log.open(target, create=True) as log:
        for number in range(40):
            record(log, f"{name}{number}".encode())
        say(log.ledger_id)


def write_until_killed(target):
    log = Log.open(target, create=False)
    for number in itertools.count():
        record(log, *[b"%d" % number] * 3)
        say(number)


def lead_and_pause_in_mid_write(target):
    log = Log.open(target, create=False)
    log.try_lead(lease=1)
    try:
        with log.write() as append:
            put(append, [b"old leader"])
            say("writing")
            input()
    except Refusal:
        say("refused")
    try:
        record(log, b"old leader again")
    except Refusal as refusal:
        say(refusal.reason)


def fill_the_disk(target):
    log = Log.open(target, create=False)
    record(log, b"first")
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, resource.RLIM_INFINITY))
    for _ in range(20):
        try:
            record(log, bytes(40_000))
            say("acknowledged")
        except Unavailable:
            say("refused")
    resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    record(log, b"last")


def read_without_rights(target):
    with Log.scratch() as warm:  # Late imports must happen while the code can still be read.
        record(warm, b"")
    if os.geteuid() == 0:
        os.setuid(65534)
    log = Log.open(target, create=False)
    say(len(checked_states(log)))
    try:
        record(log, b"more")
    except Unavailable as refusal:
        say(refusal)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
