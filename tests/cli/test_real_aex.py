"""The AEX of summer 2020, against Euronext's published closes: in this process, and against a server."""

import json
import shlex
from contextlib import ExitStack
from decimal import Decimal

import pytest

from tests.cli.running import as_csv, as_json, cli, column, refused, start

DAY = "--from 2020-06-29 --to 2020-06-29"
ROLES = {"ops1": "operations", "design1": "design", "fund1": "reader"}


def _running(processes, line):
    process = processes.enter_context(start(line, stderr=None))
    processes.callback(process.terminate)
    return process


@pytest.fixture
def processes():
    with ExitStack() as stack:
        yield stack


@pytest.fixture(params=["db", "server"])
def acting(request, reference_data, no_ledger, processes):
    """The global options for each account."""
    if request.param == "db":
        return {account: f"--as {account}:{role}" for account, role in ROLES.items()}
    for account, role in ROLES.items():
        cli(f"account create {account} --role {role} --save-token {account}.token")
    announced = _running(processes, "serve --listen 127.0.0.1:0").stdout.readline()
    address = announced.split()[2].rstrip(",")
    return {account: f"--server {address} --token-file {account}.token" for account in ROLES}


def test_the_real_aex_is_calculated_corrected_and_verified(acting, reference_data, processes):
    ops, design, fund = acting.values()
    data = reference_data / "aex-2020"

    def path(pattern):
        return shlex.join(map(str, sorted(data.glob(pattern))))

    cli(f"{ops} import instruments {path('instruments.csv')}")
    cli(f"{ops} import prices {path('prices/*.csv')}")
    cli(f"{ops} index create {path('index.toml')}")
    subscriber = _running(
        processes, f"{fund} subscribe AEX --from 0 --kind levels --kind corrections --format json"
    )
    assert "2020-07-20" in cli(f"{ops} calculate --through 2020-08-21", 1).err
    heard = [subscriber.stdout.readline()]  # So it is connected before the rest happens.
    cli(f"{ops} calculate --through 2020-08-21 --allow-gaps")
    reconcile = f"{ops} reconcile AEX {path('official_levels.csv')} --tolerance-bp 0.2"
    compared = as_csv(reconcile, 1)
    assert len(compared) == 46
    assert [row["date"] for row in compared if row["within"] == "false"] == ["2020-06-29", "2020-07-20"]

    before = as_json(f"{ops} status")["position"]
    assert "correction propose prices" in refused(f"{ops} import prices {path('philips_fix.csv')}")
    proposal = as_json(f"{ops} correction propose prices {path('philips_fix.csv')} --reason 'A scaled close'")
    assert (round(Decimal(proposal["max_impact_bp"])), proposal["approver"]) == (13, "design")
    assert "cannot approve" in refused(f"{ops} correction approve 1")
    cli(f"{design} correction approve 1")
    assert column(f"{fund} levels AEX {DAY}", "level") == ["560.16"]

    assert column(f"{fund} levels AEX {DAY} --known-at {before}", "level") == ["559.43"]
    assert column(f"{fund} levels AEX {DAY} --first-published", "level") == ["559.43"]
    while heard[-1] and "560.16" not in heard[-1]:
        heard.append(subscriber.stdout.readline())
    updates = [json.loads(line) for line in heard]
    assert [update["date"] for update in updates[:46]] == [row["date"] for row in compared]
    assert updates[6]["level"] == "559.43" and updates[46]["correction"] == 1

    reads = [f"{ops} {read}" for read in ("levels AEX", "divisors AEX", "composition AEX --on 2020-06-29")]
    projected = [as_csv(read) for read in reads]
    cli(f"{ops} rebuild")
    assert [as_csv(read) for read in reads] == projected
    assert as_json(f"{ops} verify")["passed"] is True
