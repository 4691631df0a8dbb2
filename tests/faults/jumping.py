"""The command line, on a wall clock that is ahead by the seconds in the file `clock` of its folder."""

from datetime import datetime, timedelta
from pathlib import Path

from indexledger.cli.main import main
from indexledger.ledger import clock


class Jumping(datetime):
    @classmethod
    def now(cls, zone=None):
        try:
            ahead = int(Path("clock").read_text() or 0)
        except FileNotFoundError:
            ahead = 0
        return datetime.now(zone) + timedelta(seconds=ahead)


if __name__ == "__main__":
    clock.datetime = Jumping
    main()
