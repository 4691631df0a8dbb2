import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from indexledger.cli.application import build
from indexledger.cli.commands.operations import loading
from indexledger.feeds import files
from tests.cli.running import as_json, cli, refused, start, write

ROOT = Path(__file__).parents[2]


def _walk(command, path=()):
    yield " ".join(path), command
    for name, child in getattr(command, "commands", {}).items():
        yield from _walk(child, (*path, name))


TREE = dict(_walk(typer.main.get_command(build())))
LEAVES = [path for path, command in TREE.items() if not hasattr(command, "commands")]


def parse(words):
    """Takes a command line apart without running it, and gives the command's path."""
    path, command = [], TREE[""]
    while True:
        parser = command.make_parser(typer.Context(command))
        if not hasattr(command, "commands"):
            command.make_context(" ".join(path), list(words))
            return " ".join(path)
        name, *words = parser.parse_args(list(words))[1]
        path.append(name)
        command = command.commands[name]


@pytest.mark.parametrize("path", TREE)
def test_every_help_has_examples_that_are_proper_command_lines(path):
    examples = re.findall(r"^ +indexledger (.*)$", TREE[path].epilog, re.MULTILINE)
    assert TREE[path].help and examples
    assert any(parse(shlex.split(line.partition(" > ")[0])).startswith(path) for line in examples)


def test_the_reference_names_every_command():
    page = (ROOT / "docs/commands.md").read_text()
    assert [path for path in LEAVES if not re.search(f"`{path}[ `]", page)] == []


def test_the_help_lists_every_command(no_ledger):
    listed = re.findall(r"^  ([a-z][a-z-]+)  ", cli("--help").out, re.MULTILINE)
    assert sorted(listed) == sorted(TREE[""].commands)


def test_every_command_that_a_message_suggests_exists_with_its_flags():
    suggested = [
        (file.name, line)
        for folder in ("api", "cli", "client", "console", "domain", "feeds", "ledger")
        for file in (ROOT / folder).rglob("*.py")
        for line in re.findall(r"(?:: |`)indexledger ([a-z][^\"`\n,.]*)", file.read_text())
    ]
    assert len(suggested) > 20
    for file, line in suggested:
        path = next((path for path in LEAVES if f"{line} ".startswith(f"{path} ")), None)
        assert path, (file, line)
        known = {flag for parameter in TREE[path].params for flag in parameter.opts}
        assert set(re.findall(r"--[a-z-]+", line)) <= known, (file, line)


def test_the_kinds_are_those_of_the_ledger():
    assert set(loading.KINDS) == {*files.KINDS, "ticks"}


@pytest.mark.parametrize(
    "line",
    [
        "--db a.db --server nowhere status",
        "--as ops1:operations --server nowhere status",
        "--as ops1 status",
        "--as ops1:king status",
        "--token a --token-file b status",
        "levels",
        "levels MINE --from 3/1/2024",
        "levels MINE --from 2024-02-30",
        "levels MINE --from 2024-01-03 --to 2024-01-02",
        "levels MINE --intraday 2024-01-03 --from 2024-01-02",
        "levels MINE --known-at yesterday",
        "levels MINE --known-at 99999999999999999999",
        "levels MINE --format xml",
        "import cheese prices.csv",
        "import prices prices.csv --column close",
        "calculate",
        "correction propose prices fix.csv",
        "correction approve one",
        "events --ticks 2024-01-03",
        "export levels --output levels.txt",
        "export levels --format xlsx",
        "reconcile MINE prices.csv --tolerance-bp NaN",
        "judge adore ALFA --date 2024-01-03 --reason x",
        "nonsense",
    ],
)
def test_wrong_usage_exits_with_two_and_touches_nothing(no_ledger, line):
    ran = cli(line, 2)
    assert ran.out == "" and "Error:" in ran.err
    assert not list(Path().glob("*.db"))


def test_a_flag_beats_the_environment(mine, monkeypatch):
    monkeypatch.setenv("INDEXLEDGER_DB", "other.db")
    assert "other.db" in refused("status")
    monkeypatch.setenv("INDEXLEDGER_SERVER", "not an address")
    assert "HOST:PORT" in refused("status")
    assert as_json("--db ledger.db --as audit1:auditor status")["account"] == "audit1"


def test_reading_creates_no_ledger(no_ledger):
    assert "no ledger at ledger.db" in refused("levels MINE")
    assert not Path("ledger.db").exists()


def test_a_file_that_is_no_ledger_is_named_and_left_alone(no_ledger):
    before = Path("prices.csv").read_bytes()
    assert "prices.csv" in refused("--db prices.csv import instruments instruments.csv")
    assert Path("prices.csv").read_bytes() == before


@pytest.mark.parametrize(
    "line",
    [
        "import prices gone",
        "index create gone",
        "verify --checkpoint gone",
        "evidence check gone",
        "reconcile MINE gone",
        "--server nowhere --token-file gone status",
        "checkpoint --output gone/checkpoint.json",
    ],
)
def test_a_missing_file_is_named(mine, line):
    assert "gone" in refused(line)


def test_a_closed_pipe_ends_a_command_in_silence(mine):
    read, written = os.pipe()
    os.close(read)
    with start("levels MINE", stdout=written) as process:
        os.close(written)
        assert (process.stderr.read(), process.wait()) == ("", 1)


def test_ctrl_c_leaves_no_traceback_and_no_ledger(no_ledger):
    os.mkfifo("slow.csv")
    with start("import instruments slow.csv") as process, open("slow.csv", "w"):
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == ("Interrupted.\n", 130)
    assert not Path("ledger.db").exists()


@pytest.mark.parametrize(
    ("line", "unneeded"), [("--help", {"grpc", "sqlalchemy", "rich"}), ("levels MINE", set())]
)
def test_help_and_a_simple_query_load_nothing_slow(mine, line, unneeded):
    program = f"import sys; from indexledger.cli.main import run; print(run({line.split()}), *sys.modules)"
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    status, *loaded = ran.stdout.splitlines()[-1].split()
    assert status == "0"
    assert not {"pandas", "numpy", "pyarrow", "exchange_calendars", "alembic", "flask", *unneeded} & set(
        loaded
    )


def test_an_argument_that_is_not_text_is_refused(mine):
    assert "not valid text" in refused("levels \udcff")


def test_the_version_is_printed():
    assert re.fullmatch(r"indexledger \d+\.\d+\.\d+\n", cli("--version").out)


def test_text_from_a_user_cannot_steer_the_terminal(mine):
    error = refused("import prices " + shlex.quote(write("\x1b[2J[red].csv", "nonsense")))
    assert "\x1b" not in error and "\\x1b[2J[red].csv" in error


@pytest.mark.parametrize(
    ("line", "option"), [("status --db x.db", "--db"), ("correction approve 1 --as design1:design", "--as")]
)
def test_a_global_option_after_the_command_is_told_where_it_goes(no_ledger, line, option):
    assert f"{option} goes before the command" in cli(line, 2).err
    assert "No such option: --nonsense" in cli("status --nonsense", 2).err
