"""Has release 1.0.0 work on the ledger of format 1, and keeps what it stored and answered.

    python -m tests.formats.make_worked_ledger PATH/TO/indexledger-1.0.0

The files that it made stand in `worked-1/`, and are never made again.
"""

import gzip
import json
import shlex
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.cli.running import write
from tests.postgres import Postgres

HERE = Path(__file__).parent
WORKED = HERE / "worked-1"
RETRIED = "--request-id day-1 import prices vendor.csv " + " ".join(
    f"--column {pair}" for pair in ("date=when", "close=last", "instrument=who")
)
QUESTIONS = (
    "status",
    *(f"levels {code}" for code in ("X", "G", "H", "R", "P", "PH")),
    "levels X --first-published",
    "levels X --known-at 60",
    "levels X --intraday 2024-01-09",
    "composition R --on 2024-01-22",
    "composition P --on 2024-01-25",
    "divisors X",
    "divisors P",
    "review show R --effective 2024-01-19",
    "correction list",
    "changes --since 100",
    "events P",
)


def write_vendor_file():
    write(
        "vendor.csv", "when,who,last", *(f"2024-01-23,{name},300" for name in ("ASM", "ASML", "ORLA", "VENK"))
    )


def _work(run):
    """P loses ASM and ASML on the 24th. On the 25th, ORLA gives 8 and 12 new shares for every 10."""
    names = ("ASM", "ASML", "ORLA", "VENK")
    write("instruments.csv", "instrument,market,country,currency", *(f"{name},XAMS,NL,EUR" for name in names))
    write_vendor_file()
    write(
        "prices.csv",
        "date,A,B,C,D,ORLA,VENK",
        "2024-01-23,97,50,103,1,300,300",
        "2024-01-24,97,50,103,1,300,300",
        "2024-01-25,97,50,103,1,100,300",
        "2024-01-26,97,50,103,1,100,300",
    )
    write(
        "actions.csv",
        "ex_date,instrument,type,new,held,action_id",
        "2024-01-24,ASM,removal,,,",
        "2024-01-24,ASML,removal,,,",
        "2024-01-25,ORLA,bonus,8,10,N1",
        "2024-01-25,ORLA,bonus,12,10,N2",
    )
    write("held.csv", "after_close,instrument,shares", *(f"2024-01-23,{name},10" for name in names))
    write(
        "p.toml",
        *('code = "P"', 'currency = "EUR"', 'calendar = "XAMS"', "base_date = 2024-01-23"),
        *("base_value = 1000", 'composition = "held.csv"'),
        *("[[variant]]", 'code = "PH"', 'kind = "currency_hedged"', 'hedge = "USD"'),
    )
    run("import instruments instruments.csv")
    run(RETRIED)
    run("import prices prices.csv")
    run("import actions actions.csv")
    run("index create p.toml")
    run("calculate --through 2024-01-26")
    # The rate that had stood in was the same, so this replay changes the wording of a note and no figure.
    run(f"import rates {write('rates.csv', 'date,series,value', '2024-01-23,FWD1M:USD,1')}")
    run(f"correction propose prices {write('a.csv', 'date,A', '2024-01-24,98')} --reason '-1 was typed'")
    run("--as design1:design correction approve 5 --outcome record --reason '-1'")
    run(f"correction propose prices {write('b.csv', 'date,B', '2024-01-26,65')} --reason 'It stays open'")


def main(program):
    def run(line):
        command = [program, "--as", "ops1:operations", *shlex.split(line)]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    WORKED.mkdir()
    with tempfile.TemporaryDirectory() as folder, chdir(folder), Postgres(durable=False) as server:
        Path("ledger.db").write_bytes(gzip.decompress((HERE / "format-1.db.gz").read_bytes()))
        _work(run)
        run(f"checkpoint --output {WORKED}/checkpoint.json")
        for code in "XP":
            run(f"evidence export {code} --output {WORKED}/{code}.zip")
        answers = {question: run(f"{question} --format csv") for question in QUESTIONS}
        (WORKED / "answers.json").write_text(json.dumps(answers, indent=1) + "\n")
        run("backup copy.db")
        (WORKED / "sqlite.db.gz").write_bytes(gzip.compress(Path("copy.db").read_bytes(), mtime=0))
        url = server.start().create_database()
        run(f"copy {url}")
        (WORKED / "postgres.sql.gz").write_bytes(gzip.compress(server.dump(url), mtime=0))


if __name__ == "__main__":
    main(sys.argv[1])
