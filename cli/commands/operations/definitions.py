"""Defining indices, and the rulebooks that they rest on."""

import json
import sys
import tomllib
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.context import command, connect, request_id, subcommands
from indexledger.cli.options import Code, DryRun, KnownAt, Reason, day_option
from indexledger.cli.output.records import listing
from indexledger.cli.output.summaries import show_summary
from indexledger.cli.output.tables import Format, FormatOption, fields, heading, show, show_json, show_one
from indexledger.cli.output.terminal import say
from indexledger.cli.reading_options import ReadOptions, reads_files
from indexledger.domain.text import one_line
from indexledger.feeds.exports.sheets import Sheet, record, sheet

if TYPE_CHECKING:
    from indexledger.v1.operations_pb2 import CreateIndicesResponse, UpdateIndicesResponse

Definitions = Annotated[list[str], typer.Argument(metavar="FILE", help="Definitions, in TOML.")]
VARIANTS = (
    "code kind underlying name isin base_date base_value rate points target cap rate_series hedge day_count"
)


def register(app: typer.Typer) -> None:
    index = subcommands(app, "index", "Define indices, and list them.", "index create index.toml")
    command(index, "create", create, "index create aex.toml amx.toml")
    command(index, "update", update, 'index update aex.toml --reason "Adds a decrement series"')
    command(index, "end", end, 'index end AEXNR --after 2026-12-31 --reason "No product tracks it"')
    command(index, "list", list_series, "index list")
    command(index, "show", show_definition, "index show AEX --known-at 120")
    rulebook = subcommands(app, "rulebook", "Read the built-in rulebooks.", "rulebook list")
    command(rulebook, "list", list_rulebooks, "rulebook list")
    command(rulebook, "show", show_rulebook, "rulebook show aex > my-rulebook.toml")


@reads_files
def create(
    ctx: typer.Context,
    files: Definitions,
    options: ReadOptions,
    dry_run: DryRun = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Define indices, all or none."""
    with connect(ctx) as client:
        done = client.create_indices(files, options=options, dry_run=dry_run, request_id=request_id(ctx))
    _show_defined(format, done)


@reads_files
def update(
    ctx: typer.Context,
    files: Definitions,
    options: ReadOptions,
    reason: Reason,
    dry_run: DryRun = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Add a series or a rule version, where nothing published moves."""
    with connect(ctx) as client:
        done = client.update_indices(
            files, options=options, reason=reason, dry_run=dry_run, request_id=request_id(ctx)
        )
    _show_defined(format, done)


def end(
    ctx: typer.Context,
    code: Code,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. Subscribers are told.")],
    after: Annotated[date | None, day_option("--after", "Its last close.")] = None,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take its ending back.")] = False,
    dry_run: DryRun = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """End an index or one series, with what rests on it. Its history stays readable."""
    if (after is None) != withdraw:
        raise typer.BadParameter("give either --after or --withdraw.")
    with connect(ctx) as client:
        done = client.end_series(
            code, after, reason, withdraw=withdraw, dry_run=dry_run, request_id=request_id(ctx)
        )
    if format is Format.TABLE and not dry_run:
        for change in done.summary.changes:
            say(f"This {'changes ' * done.summary.superseded}{one_line(change)}.")
    show_summary(format, done.summary, done.position)


def _show_defined(format: Format, done: "CreateIndicesResponse | UpdateIndicesResponse") -> None:
    if format is Format.TABLE:
        for index in done.definitions:
            series = ", ".join([index.code, *(variant.code for variant in index.variants)])
            say(f"{one_line(index.name)}: {series}, from {index.base_value} on {index.base_date}.")
    show_summary(format, done.summary, done.position, indices=[index.code for index in done.definitions])


def list_series(ctx: typer.Context, known_at: KnownAt = None, format: FormatOption = Format.TABLE) -> None:
    """List every series, with its latest level."""
    with connect(ctx) as client:
        found = client.indices(known_at=known_at)
    columns = (
        "series index name kind isin currency underlying date=close.date level=close.level live=live.level "
        "change change_percent status control ends_after"
    )
    brief = "series index kind currency date level live change status control ends_after name"
    listing(format, found, known_at, columns, brief, "There is no index yet.")


def show_definition(
    ctx: typer.Context, code: Code, known_at: KnownAt = None, format: FormatOption = Format.TABLE
) -> None:
    """Show an index's definition: who stands behind it, its series and its versions."""
    with connect(ctx) as client:
        endings = client.endings(code, known_at=known_at)
        found = client.definition(code, known_at=endings.position)
    versions = [{"start": v.start or None, "settings": json.loads(v.settings)} for v in found.versions]
    plain = {key: value for key, value in record(found).items() if key != "versions"}
    if not versions[0]["settings"]["supervisor"]:
        plain["supervisor"] = "none"
    names = [a.name for a in found.amendments if a.name and a.series == found.code]
    if names and format is Format.TABLE:
        plain["name"] = f"{names[-1]} (at first {found.name})"
    ended = sheet(endings, "series after_close reason resting")
    show_one(format, {**plain, "versions": Sheet((), versions).rows, "endings": ended.rows})
    if format is not Format.TABLE:
        return
    if found.variants:
        heading("Derived series")
        show(format, sheet(found.variants, VARIANTS))
    for amendment in found.amendments:
        heading(f"{amendment.series} from {amendment.start}")
        fields(((field.name, value) for field, value in amendment.ListFields()[2:]), "  ")
    if endings:
        heading("Endings")
        show(format, ended)
    before: dict[str, str] = {}
    for version in versions:
        now = _flat(version["settings"])
        changed = [key for key in {**now, **before} if now.get(key) != before.get(key)]
        if changed:
            heading(f"Rules that change on {version['start']}" if version["start"] else "Rules")
            fields(((key, now.get(key, "no longer set")) for key in changed), "  ")
        before = now


def _flat(setting: object, path: str = "") -> dict[str, str]:
    if isinstance(setting, list) and any(isinstance(item, dict) for item in setting):
        setting = dict(enumerate(setting, 1))
    if isinstance(setting, dict):
        parts = (_flat(value, f"{path}.{key}".lstrip(".")) for key, value in setting.items())
        return {key: value for part in parts for key, value in part.items()}
    return (
        {} if setting in (None, "", []) else {path: json.dumps(setting, ensure_ascii=False).replace('"', "")}
    )


def list_rulebooks(format: FormatOption = Format.TABLE) -> None:
    """List the built-in rulebooks."""
    from indexledger.feeds.definitions.definitions import rulebook_names, rulebook_text

    rows = []
    for name in rulebook_names():
        rules = tomllib.loads(rulebook_text(name))
        series = [rules["code"], *(variant["code"] for variant in rules.get("variant", ()))]
        rows.append({"rulebook": name, "name": rules["name"], "series": series})
    show(format, Sheet(("rulebook", "name", "series"), rows))


def show_rulebook(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Such as aex.")],
    format: FormatOption = Format.TABLE,
) -> None:
    """Print a built-in rulebook as TOML, to read or to copy."""
    from indexledger.feeds.definitions.definitions import rulebook_text

    text = rulebook_text(name)
    if format is Format.TABLE:
        sys.stdout.write(text)
    elif format is Format.JSON:
        show_json(tomllib.loads(text))
    else:
        settings = _flat(json.loads(json.dumps(tomllib.loads(text), default=str)))
        show(format, Sheet(("key", "value"), ({"key": k, "value": v} for k, v in settings.items())))
