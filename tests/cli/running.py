"""Runs command lines through the real entry point."""

import csv
import io
import json
import os
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from indexledger.cli.main import run

PROGRAM = (sys.executable, "-m", "indexledger.cli")


@dataclass
class Ran:
    status: int
    out: str
    err: str


def forget_settings(monkeypatch, folder):
    """An empty folder, and none of the developer's own settings."""
    for name in ("DB", "SERVER", "TOKEN", "SIGNING_KEY", "DEBUG"):
        monkeypatch.delenv(f"INDEXLEDGER_{name}", raising=False)
    monkeypatch.setenv("XDG_CONFIG_HOME", os.fspath(folder / ".config"))
    monkeypatch.chdir(folder)


def cli(line, status=0):
    with redirect_stdout(out := io.StringIO()), redirect_stderr(err := io.StringIO()):
        ran = Ran(run(shlex.split(line)), out.getvalue(), err.getvalue())
    assert ran.status == status, ran.out[-2000:] + ran.err
    assert "Traceback" not in ran.err and "a fault of its own" not in ran.err, ran.err
    return ran


def refused(line):
    ran = cli(line, 1)
    assert ran.out == ""
    return ran.err


def as_json(line, status=0):
    return json.loads(cli(f"{line} --format json", status).out)


def as_csv(line, status=0):
    return list(csv.DictReader(io.StringIO(cli(f"{line} --format csv", status).out)))


def column(line, name):
    return [row[name] for row in as_csv(line)]


def write(name, *lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return name


def start(line, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.Popen([*PROGRAM, *shlex.split(line)], **options)
