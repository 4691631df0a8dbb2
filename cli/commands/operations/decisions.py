"""People's decisions: judgements on companies, and control of publication."""

from collections.abc import Callable
from datetime import date, datetime
from typing import Annotated

import typer

from indexledger.cli.context import command, connect, request_id, subcommands
from indexledger.cli.options import Code, DryRun, Reason, day_option, time_option
from indexledger.cli.output.summaries import show_summary
from indexledger.cli.output.tables import Format, FormatOption, show_one
from indexledger.feeds.exports.sheets import text

JUDGEMENTS = {
    "exclude": "Keep it out of every review from --date, through --until if given.",
    "continue-eligibility": "Let it stay at the next full review, after it moved through a merger.",
    "disregard-spike": "Count its volume and turnover on --date as zero.",
    "waive-update": "Leave its shares as they are at the interim review effective on --date.",
    "select": "Put it into --index at the review effective on --date.",
    "deselect": "Take it out of --index at the review effective on --date.",
    "keep-suspended": "Keep it though it is suspended, and look again on --until.",
    "accept-takeover": "Set no further conditions on its takeover, which goes ex on --date.",
    "adjust": "Set its shares, factors or price in --index by hand, from --date. Zero shares remove it.",
}
CONTROLS = {
    "delay-opening": ("Hold back the official opening.", "Half of the index has not traded"),
    "suspend": ("Stop publishing levels.", "The feed is down"),
    "indicative": ("Mark the levels as indicative.", "Prices are in doubt"),
    "resume": ("End a delay, a suspension or indicative levels.", "The feed is back"),
}


def register(app: typer.Typer) -> None:
    command(
        app,
        "judge",
        judge,
        '--as design1:design judge exclude XYZ --date 2024-02-01 --reason "Under a public offer"',
        '--as design1:design judge keep-suspended XYZ --date 2024-02-08 --until 2024-02-22 --reason "Talks"',
    )
    control = subcommands(
        app,
        "control",
        "Delay, suspend, mark or resume publication.",
        'control suspend AEX --reason "No feed"',
    )
    for name, (help, reason) in CONTROLS.items():
        command(control, name, _control(name, help), f'control {name} AEX --reason "{reason}"')


def judge(
    ctx: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="TYPE", help="One of those above.")],
    instrument: Annotated[str, typer.Argument(metavar="INSTRUMENT", help="The company.")],
    day: Annotated[date, day_option("--date", "The day that it is about.")],
    reason: Reason,
    index: Annotated[str, typer.Option(metavar="CODE", help="The index. Default: all.")] = "",
    until: Annotated[date | None, day_option("--until", "Its last day, or when to look again.")] = None,
    shares: Annotated[str, typer.Option(metavar="NUMBER", help="For adjust.")] = "",
    free_float: Annotated[str, typer.Option(metavar="FRACTION", help="For adjust.")] = "",
    capping: Annotated[str, typer.Option(metavar="FRACTION", help="For adjust.")] = "",
    price: Annotated[str, typer.Option(metavar="NUMBER", help="For adjust.")] = "",
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take this judgement back.")] = False,
    dry_run: DryRun = False,
    format: FormatOption = Format.TABLE,
) -> None:
    from indexledger.v1.facts_pb2 import Judgement

    if kind.replace("_", "-") not in JUDGEMENTS:
        raise typer.BadParameter(f"there is no judgement {kind!r}. Use one of: {', '.join(JUDGEMENTS)}.")
    judgement = Judgement(
        date=text(day),
        type=kind.replace("-", "_"),
        instrument=instrument,
        reason=reason,
        index=index,
        until=text(until),
        shares=shares,
        free_float=free_float,
        capping=capping,
        price=price,
    )
    with connect(ctx) as client:
        done = client.record_judgements(
            judgement, withdraw=withdraw, dry_run=dry_run, request_id=request_id(ctx)
        )
    show_summary(format, done.summary, done.position)


judge.__doc__ = "Record a judgement on a company, with its reason.\n\n\b\n" + "\n".join(
    f"{name:<21} {meaning}" for name, meaning in JUDGEMENTS.items()
)


def _control(name: str, help: str) -> Callable[..., None]:
    def control(
        ctx: typer.Context,
        code: Code,
        reason: Reason,
        until: Annotated[
            datetime | None, time_option("--until", "Its end. Default: the next control.")
        ] = None,
        format: FormatOption = Format.TABLE,
    ) -> None:
        kind = name.replace("-", "_")
        with connect(ctx) as client:
            position = client.control(code, kind, reason, until=until, request_id=request_id(ctx))
        result = {"position": position, "index": code, "control": kind, "until": until}
        show_one(format, result, f"{code}: {name} is recorded. The ledger is at position {position}.")

    control.__doc__ = help
    return control
