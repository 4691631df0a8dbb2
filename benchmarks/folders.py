"""A folder of simulated files for `indexledger run`: an equal-weight index with net and gross series."""

from pathlib import Path

import pandas as pd

from benchmarks.history import History

DEFINITION = """
code = "EW"
currency = "EUR"
calendar = "XAMS"
base_date = {base}
base_value = 1000
variant = [{{code = "EWN", kind = "net_return"}}, {{code = "EWG", kind = "gross_return"}}]

[review]
calendar.weights = 0
"""


def write_folder(folder: Path, history: History) -> Path:
    folder.mkdir()
    listed = {"instrument": history.names, "market": "XAMS", "country": "NL", "currency": "EUR"}
    pd.DataFrame(listed).to_csv(folder / "instruments.csv", index=False)
    closes = pd.DataFrame(history.closes, list(map(str, history.days)), history.names)
    closes.rename_axis(index="date", columns="instrument").stack().rename("close").to_csv(
        folder / "prices.csv"
    )
    dividends = [(each.ex_date, each.instrument, each.type, each.amount) for each in history.dividends()]
    columns = ["ex_date", "instrument", "type", "amount"]
    pd.DataFrame(dividends, columns=columns).to_csv(folder / "actions.csv", index=False)
    (folder / "index.toml").write_text(DEFINITION.format(base=history.days[0]))
    return folder
