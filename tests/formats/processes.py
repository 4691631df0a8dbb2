"""Programs that the tests of old ledgers run as processes of their own."""

import os
import shlex
import signal
import sys

from indexledger.cli.main import run
from indexledger.ledger.application import Ledger
from indexledger.ledger.log.append import Append
from tests.desk import OPS


def die_before_the_first_commit(target):
    Append.commit = lambda _: os.kill(os.getpid(), signal.SIGKILL)
    with Ledger.open(target, create=False) as ledger, ledger.write(OPS) as commit:
        print(ledger.log.head_row(commit.log.connection).format, commit.position, flush=True)


def without_rights(warm, *lines):
    """Late imports must happen while the code can still be read, so each line first runs on `warm`."""
    for line in lines:
        run(["--db", warm, *shlex.split(line)])
    if os.geteuid() == 0:
        os.setuid(65534)
    print("without rights", flush=True)
    for line in lines:
        print("status", run(shlex.split(line)), flush=True)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
