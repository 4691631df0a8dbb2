"""Reads the ```console blocks of a page, and runs their commands as a reader would."""

import glob
import io
import os
import re
import shlex
import signal
import subprocess
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass, field

from indexledger.cli.main import run

_BLOCK = re.compile(r"^```console\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_HEREDOC = re.compile(r"<<-?\s*['\"]?(\w+)")
_QUOTED = re.compile(r"'[^']*'|\"[^\"$`]*\"")


@dataclass
class Command:
    text: str
    shown: list[str] = field(default_factory=list)


def commands_in(page):
    commands = []
    for block in _BLOCK.findall(page):
        assert block.startswith("$ "), f"a console block starts with a prompt:\n{block}"
        lines = iter(block.splitlines())
        for line in lines:
            if not line.startswith("$ "):
                commands[-1].shown.append(line)
                continue
            text = [line[2:]]
            while text[-1].endswith("\\"):
                text.append(next(lines))
            if heredoc := _HEREDOC.search(text[-1]):
                text += [*iter(lines.__next__, heredoc[1]), heredoc[1]]
            commands.append(Command("\n".join(text)))
    return commands


def matches(shown, printed):
    """`...` on a line of its own stands for any lines, and within a line for any text."""
    pattern = "".join(
        r"(?:.*\n)*?"
        if line.strip() == "..."
        else ".*".join(map(re.escape, line.rstrip().split("..."))) + r"\n"
        for line in "\n".join(shown).strip("\n").splitlines()
    )
    lines = printed.strip("\n").splitlines()
    return re.fullmatch(pattern, "".join(f"{line.rstrip()}\n" for line in lines)) is not None


class Shell:
    """A plain indexledger command runs in this process, which is far quicker. The rest goes to bash."""

    def __init__(self, monkeypatch):
        self._monkeypatch, self._status, self._jobs = monkeypatch, 0, []

    def check(self, command):
        status, printed = self._run(command.text)
        self._status, where = status, f"$ {command.text}\n{printed}"
        if any(line.strip(". ") for line in command.shown):
            assert matches(command.shown, printed), f"{where}\nThe page shows:\n" + "\n".join(command.shown)
        else:
            assert status == 0, f"It failed, and the page does not show that:\n{where}"

    def _run(self, text):
        bare = _QUOTED.sub("", text.replace("\\\n", ""))
        if text == "echo $?":
            return 0, str(self._status)
        if bare.rstrip().endswith("&"):
            self._jobs.append(subprocess.Popen(["bash", "-c", text.rstrip("& ")], start_new_session=True))
            return 0, ""
        if not re.search(r"[|<>;&$`\n]", bare):
            program, *words = shlex.split(text.replace("\\\n", ""), comments=True)
            if program == "indexledger":
                with redirect_stdout(printed := io.StringIO()), redirect_stderr(printed):
                    status = run([name for word in words for name in sorted(glob.glob(word)) or [word]])
                return status, printed.getvalue()
            if program == "cd":
                self._monkeypatch.chdir(*words)
                return 0, ""
            if program == "export":
                for word in words:
                    self._monkeypatch.setenv(*word.split("=", 1))
                return 0, ""
        done = subprocess.run(
            ["bash", "-c", text], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=120
        )
        return done.returncode, done.stdout

    def close(self):
        for job in self._jobs:
            with suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGTERM)
            job.wait(30)
