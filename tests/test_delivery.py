"""What users install runs outside the checkout: everything, or the client alone."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest

from tests.office import three_days
from tests.scenario import THU
from tests.servers import Site, environment

ROOT = Path(__file__).parent.parent
CLIENT = "deploy/client"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
SETUP = PROJECT["tool"]["setuptools"]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
DESIGNER = """
import pandas as pd
from indexledger.research import backtest

result = backtest(pd.DataFrame({"A": [10, 11], "B": 40}, pd.bdate_range("2024-01-02", periods=2)))
print(result.plot().data[0].y[-1], "1,050.00" in result.ledger.factsheet("INDEX").page)
"""
SUBSCRIBER = """
import sys
from indexledger import client

with client.Client(sys.argv[1], token=sys.argv[2]) as ledger:
    updates = ledger.subscribe("X", kinds=["levels"], after=0, until_caught_up=True)
    print(len(list(updates)), ledger.levels("X")[-1].level)
    try:
        ledger.levels("Y")
    except client.NotFoundError:
        print("no Y")
"""


def files_of(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in found}


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    """Both, built from a git URL as `pip install` would. Their source is gone when they are used."""
    source, built = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("wheels")
    for folder in (*SETUP["package-dir"].values(), CLIENT):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    packages = git_urls(source) if shutil.which("git") else (source, source / CLIENT)
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", built, *packages], check=True)
    shutil.rmtree(source)
    return {path.name.partition("-")[0]: path for path in built.iterdir()}


def git_urls(source):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "All"]):
        subprocess.run([*git, *command], check=True)
    return f"git+{source.as_uri()}", f"git+{source.as_uri()}#subdirectory={CLIENT}"


def test_an_installed_copy_is_complete_and_runs_the_demo_and_a_backtest(wheels, tmp_path):
    target = tmp_path / "installed"
    subprocess.run([*PIP, "install", "--no-deps", "--target", target, wheels["indexledger"]], check=True)
    for name, folder in SETUP["package-dir"].items():
        assert files_of(target / name.replace(".", "/")) == files_of(ROOT / folder)
    # -S leaves out the link to the checkout, so only the dependencies come from this environment.
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join([str(target), sysconfig.get_path("purelib")])}

    def python(*words):
        command = [sys.executable, "-S", *words]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "The ledger passes" in python(target / "bin/indexledger", "demo", "--small")
    assert (tmp_path / "demo/ledger.db").exists()
    assert python("-c", DESIGNER) == "1050.0 True\n"


class Environment:
    """A virtual environment with nothing in it, not even pip."""

    def __init__(self, folder):
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
        self.folder, self.python = folder, folder / "bin/python"

    def pip(self, *words):
        subprocess.run([*PIP, "--python", self.python, *words], check=True)

    def run(self, code, *arguments):
        command = [self.python, "-I", "-c", code, *arguments]
        done = subprocess.run(command, cwd=self.folder, env=environment(), capture_output=True, text=True)
        return done.stdout or done.stderr

    @property
    def megabytes(self):
        return sum(path.lstat().st_blocks for path in self.folder.rglob("*")) * 512 / 1e6


def test_the_client_installs_alone_and_beside_everything_else(wheels, tmp_path):
    alone = Environment(tmp_path / "alone")
    client, everything = wheels["indexledger_client"], wheels["indexledger"]
    where = "import indexledger.client as c, indexledger.v1 as v; print(c.__file__, v.__file__)"
    with Site(str(tmp_path / "ledger.db"), tmp_path) as site:
        site.desk.run(three_days(), through=THU)
        subscribed = [site.server.address, site.token("reader")]

        alone.pip("install", "-c", ROOT / "constraints.txt", client)
        assert alone.megabytes < 80
        assert alone.run(SUBSCRIBER, *subscribed) == "4 1030.00\nno Y\n"
        assert "No module named 'indexledger.ledger'" in alone.run("import indexledger.ledger")

        # The full one's client is used while it is there, whichever came first, and either can go.
        alone.pip("install", "--no-deps", "--no-compile", everything)
        assert alone.run(where).count("site-packages/indexledger/") == 2
        alone.pip("uninstall", "--yes", "indexledger-client")
        assert alone.run(where).count("site-packages/indexledger/") == 2
        alone.pip("install", "--no-deps", client)
        assert alone.run(where).count("site-packages/indexledger/") == 2
        alone.pip("uninstall", "--yes", "indexledger")
        assert alone.run(where).count("site-packages/indexledger_client/") == 2
        assert alone.run(SUBSCRIBER, *subscribed) == "4 1030.00\nno Y\n"


def test_the_client_alone_has_the_same_version_and_requirements():
    own, full = tomllib.loads((ROOT / CLIENT / "pyproject.toml").read_text())["project"], PROJECT["project"]
    assert (own["version"], own["requires-python"]) == (full["version"], full["requires-python"])
    extras = (each for extra in own["optional-dependencies"].values() for each in extra)
    assert {*own["dependencies"], *extras} <= set(full["dependencies"])
