"""What a write recorded, or in a dry run would record."""

from typing import TYPE_CHECKING

from indexledger.cli.output.tables import Format, show_one
from indexledger.cli.output.terminal import say, warn
from indexledger.domain.text import one_line
from indexledger.feeds.exports.sheets import record
from indexledger.feeds.exports.wording import counted

if TYPE_CHECKING:
    from indexledger.v1.operations_pb2 import ImportSummary


def show_summary(format: Format, summary: "ImportSummary", position: int, **more: object) -> None:
    warn(summary.warnings)
    if format is not Format.TABLE:
        show_one(format, {"position": position, **record(summary), **more})
        return
    if summary.dry_run:
        _print_reading(summary)
    counts = counted(summary)
    if summary.dry_run:
        say(f"Dry run: {counts}. Nothing was recorded.")
    else:
        say(f"{counts}. The ledger is at position {position}.")


def _print_reading(summary: "ImportSummary") -> None:
    for file in summary.files:
        say(file.name)
        for line in file.understanding:
            say(f"  {one_line(line)}")
    if summary.changes:
        say("What would be recorded")
        for change in summary.changes:
            say(f"  {one_line(change)}")
    if summary.effects:
        say("What the actions would do")
        for effect in summary.effects:
            say(f"  {one_line(effect)}")
