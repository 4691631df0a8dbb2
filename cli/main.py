"""The entry point, and how a command ends."""

import gc
import io
import os
import sys
from collections.abc import Sequence

from indexledger.cli.failures import INTERRUPTED, describe
from indexledger.cli.output import terminal


def run(arguments: Sequence[str]) -> int:
    """Runs one command line and gives its exit status."""
    try:
        try:
            from indexledger.cli.application import invoke  # Here, so that an early Ctrl-C is caught too.

            invoke(arguments, run)
        except SystemExit as ending:
            sys.stdout.flush()
            if ending.code == INTERRUPTED:
                raise KeyboardInterrupt from None
            return ending.code if isinstance(ending.code, int) else int(ending.code is not None)
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        terminal.note("Interrupted.")
        return INTERRUPTED
    except Exception as failure:
        terminal.note(describe(failure))
        return 1
    return 0


def main() -> None:
    os.environ.setdefault("GRPC_VERBOSITY", "ERROR")  # Its notes would come between our own lines.
    # Most of a short command is imports, and looking for cycles among those takes a fifth of its time.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # The terminal's encoding may lack a character.
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
