"""The manual's ```console blocks are tests. A page runs in one empty folder; ```sh blocks do not run."""

import os
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.cli.running import forget_settings
from tests.manual import Command, Shell, commands_in, matches

ROOT = Path(__file__).parent.parent
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if "```console" in page.read_text()
]


@pytest.fixture
def shell(tmp_path, monkeypatch):
    forget_settings(monkeypatch, tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    with closing(Shell(monkeypatch)) as shell:
        yield shell


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_print_what_it_shows(page, shell):
    commands = commands_in(page.read_text())
    assert commands
    for command in commands:
        shell.check(command)


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        (["a 1.00", "b"], "a 1.00  \nb\n", True),
        (["a 1.00"], "a 1.01\n", False),
        (["a"], "a\nb\n", False),
        (["a ... c"], "a b c\n", True),
        (["a ... c"], "a b\n c\n", False),
        (["a", "...", "d"], "a\nb\nc\nd\n", True),
        (["a", "...", "d"], "a\nb\n", False),
    ],
)
def test_only_three_dots_stand_for_other_text(shown, printed, same):
    assert matches(shown, printed) is same


@pytest.mark.parametrize("shown", [[], ["..."], ["It went well."]])
def test_a_failure_that_the_page_does_not_show_fails_the_page(shell, shown):
    with pytest.raises(AssertionError):
        shell.check(Command("indexledger levels NONE", shown))
