"""The main help page, with the commands in sections, and the hint for a misplaced global option."""

from typing import Any

from typer import BadParameter, TyperException
from typer.core import TyperGroup

SECTIONS = {
    "Getting started": "run demo console status",
    "Running the day": "today import index calculate attention alert preview actions decisions judge control "
    "delivery calendar",
    "Reading": "levels composition divisors explain factsheet attribution review rulebook export reconcile "
    "search company data",
    "Correcting": "correction policy",
    "Auditing": "events event changes judgements disregarded verify checkpoint proof evidence key rebuild",
}
OTHERS = "Serving and administration"


class Overview(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except TyperException as error:
            name = getattr(error, "option_name", None)
            if any(name in option.opts for option in self.params):
                raise BadParameter(
                    f"{name} goes before the command: indexledger {name} ... COMMAND"
                ) from None
            raise

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        left = {name: command for name, command in self.commands.items() if not command.hidden}
        width = max(map(len, left))
        for title, names in (*SECTIONS.items(), (OTHERS, " ".join(left))):
            listed = [(name, left.pop(name)) for name in names.split() if name in left]
            if listed:
                with formatter.section(title):
                    formatter.write_dl([(n.ljust(width), c.get_short_help_str(200)) for n, c in listed])
