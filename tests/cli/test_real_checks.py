"""Real history runs through the checks with nothing held."""

import shlex

import pytest

from tests.cli.running import as_csv, cli

FILES = {
    "instruments": "instruments",
    "prices": "prices",
    "actions": "actions",
    "members": "members",
    "rates": "euribor",
}


@pytest.mark.parametrize(
    ("name", "last", "most_jumps", "crash"),
    [
        ("nifty-2021-2023", "2023-09-29", 5, ("ADANIENT", "2023-02-01")),
        ("benelux-2014-2024", "2024-06-14", 30, ("ADYEN.AS", "2023-08-17")),
    ],
)
def test_nothing_is_held_and_few_closes_are_flagged(reference_data, no_ledger, name, last, most_jumps, crash):
    folder = reference_data / name
    for kind, file in FILES.items():
        if (path := folder / f"{file}.csv").exists():
            cli(f"import {kind} {shlex.quote(str(path))}")
    cli(f"index create {shlex.join(map(str, folder.glob('*.toml')))}")
    cli(f"calculate --through {last} --allow-gaps")
    alerts = as_csv("alert list --all")
    jumps = [(alert["instrument"], alert["date"]) for alert in alerts if alert["check"] == "jump"]
    assert {alert["action"] for alert in alerts} == {"flag"}
    assert crash in jumps and len(jumps) <= most_jumps
