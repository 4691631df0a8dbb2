"""What users install runs outside the checkout, with its protos, rulebooks and pages."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def files_of(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in found}


@pytest.fixture
def source(tmp_path):
    source = tmp_path / "source"
    for folder in SETUP["package-dir"].values():
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    return source


def wheel(source):
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", source / "dist", source], check=True)
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not on PATH")
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "All"]):
        subprocess.run([*git, *command], check=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_installed_copy_is_complete_and_runs_the_demo(package, source, tmp_path):
    target, elsewhere = tmp_path / "installed", tmp_path / "elsewhere"
    subprocess.run([*PIP, "install", "--no-deps", "--target", target, package(source)], check=True)
    for name, folder in SETUP["package-dir"].items():
        assert files_of(target / name.replace(".", "/")) == files_of(source / folder)
    shutil.rmtree(source)
    elsewhere.mkdir()
    # -S leaves out the link to the checkout, so only the dependencies come from this environment.
    path = os.pathsep.join([str(target), sysconfig.get_path("purelib")])
    demo = subprocess.run(
        [sys.executable, "-S", target / "bin/indexledger", "demo", "--small"],
        cwd=elsewhere,
        env={**os.environ, "PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert demo.returncode == 0, demo.stderr
    assert "The ledger passes" in demo.stdout and (elsewhere / "demo/ledger.db").exists()
