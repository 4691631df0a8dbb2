"""The compose file's own commands, as plain processes on loopback. Each sees only its own volumes."""

import re
import shlex
import signal
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import yaml

from indexledger.client import Client
from indexledger.client.health import role
from tests.servers import PATIENCE, environment, eventually, free_port

ROOT = Path(__file__).parent.parent
HOME = "/var/lib/indexledger"
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


class Stack(ExitStack):
    def __init__(self, folder, database):
        super().__init__()
        self.folder, self._database, self._ports, self.processes = folder, database, {}, {}
        for name, service in SERVICES.items():
            (folder / name).mkdir()
            for volume, mount, *_ in (text.split(":") for text in service["volumes"] if HOME in text):
                (folder / "volumes" / volume).mkdir(parents=True, exist_ok=True)
                (folder / name / Path(mount).name).symlink_to(folder / "volumes" / volume)

    def port(self, service, port):
        return self._ports.setdefault((service, str(port)), free_port())

    def _moved(self, name, text):
        def on_loopback(found):
            host = "localhost" if found[1] == "localhost" else "127.0.0.1"
            return f"{host}:{self.port(found[1] if found[1] in SERVICES else name, found[2])}"

        if text.startswith("postgresql://"):
            return self._database
        return re.sub(r"([\w.]+):(\d{4,5})\b", on_loopback, text).replace(HOME, str(self.folder / name))

    def _options(self, name, words):
        own = {key: self._moved(name, value) for key, value in SERVICES[name].get("environment", {}).items()}
        env = environment(**own, no_proxy="*")
        env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
        return {"args": [self._moved(name, word) for word in words], "cwd": self.folder / name, "env": env}

    def start(self, name):
        command = SERVICES[name]["command"]
        words = SERVICES[name].get("entrypoint", ["indexledger"])
        words = [*words, *(shlex.split(command) if isinstance(command, str) else command)]
        self.processes[name] = process = self.enter_context(subprocess.Popen(**self._options(name, words)))
        self.callback(process.kill)
        return process

    def wait_until_healthy(self, name):
        check = self._options(name, SERVICES[name]["healthcheck"]["test"][1:])
        eventually(lambda: self.processes[name].poll() is not None or not subprocess.call(**check), name)
        assert self.processes[name].poll() is None, f"{name} has ended."


def test_the_stack_comes_up_over_tls_and_its_feed_outlives_the_writer(postgres_db, tmp_path):
    with Stack(tmp_path, postgres_db) as stack:
        assert stack.start("setup").wait(PATIENCE) == 0
        for wave in (["writer"], ["standby", "query", "feed", "console"], ["subscriber"]):
            for name in wave:
                stack.start(name)
            for name in wave:
                stack.wait_until_healthy(name)
        addresses = [f"127.0.0.1:{stack.port(name, 50051)}" for name in ("query", "writer", "standby")]
        trusted, token = tmp_path / "volumes/public/cert.pem", tmp_path / "volumes/private/admin.token"
        assert [role(address, trusted) for address in addresses] == ["serving", "writer", "serving"]
        with Client(addresses, token.read_text(), trusted) as admin:
            rights = {account.name: (account.role, account.kinds[:]) for account in admin.accounts()}
        assert (rights["feed1"], rights["fund1"]) == (("feed", ["ticks"]), ("subscriber", []))
        with Client(
            addresses[0], (tmp_path / "volumes/subscriber/fund1.token").read_text(), trusted
        ) as client:
            updates = client.subscribe("SIMULATED", kinds="levels", after=0)
            assert next(updates).levels.levels[0].level == "1000.00"
            assert not next(updates).levels.close
            stack.processes["writer"].kill()
            eventually(lambda: role(addresses[2], trusted) == "writer")
            before = client.status().position
            eventually(lambda: client.status().position > before + 4, "the feed to go on")
        for name in ("feed", "subscriber", "console", "query", "standby"):
            stack.processes[name].send_signal(signal.SIGTERM)
            assert stack.processes[name].wait(PATIENCE) == 0, name


def test_nothing_has_a_default_password_runs_as_root_or_is_published_beyond_this_machine():
    for name, service in SERVICES.items():
        secrets = [value for key, value in service.get("environment", {}).items() if "PASSWORD" in key]
        assert all(value.startswith("${POSTGRES_PASSWORD:?") for value in secrets)
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert name == "setup" or "healthcheck" in service
    assert re.findall(r"^USER (\d+)$", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]


def test_the_image_is_built_from_every_package():
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"][
        "package-dir"
    ].values()
    let_in = (ROOT / ".dockerignore").read_text().split()
    assert [folder for folder in folders if f"!{folder.partition('/')[0]}" not in let_in] == []
