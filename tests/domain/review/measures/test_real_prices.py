"""BeNe 40 and Low Risk 20 on ten years of real prices, against the same rules worked out in pandas."""

import os
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indexledger.domain.index.review_events import WeightsAnnounced
from indexledger.feeds.definitions.definitions import read_definition
from indexledger.feeds.files import read_file
from tests.domain.review.market import days
from tests.scenario import Run

DATA = os.environ.get("INDEXLEDGER_REFERENCE_DATA")
pytestmark = pytest.mark.skipif(not DATA, reason="INDEXLEDGER_REFERENCE_DATA is not set")
FOLDER = Path(DATA or "") / "benelux-2014-2024"
LAST = date(2024, 6, 14)


@pytest.fixture(scope="module")
def ran():
    files = {"instruments": "instruments", "prices": "prices", "members": "members", "rates": "euribor"}
    filings = [
        read_file(kind, "x.csv", (FOLDER / f"{name}.csv").read_bytes())[0] for kind, name in files.items()
    ]
    filings += [
        read_definition(path.name, path.read_bytes(), {})[0] for path in sorted(FOLDER.glob("*.toml"))
    ]
    return Run(
        [entry.fact for filing in filings for entry in filing.entries], through=LAST, codes=("BNEW", "EBLRE")
    )


@pytest.fixture(scope="module")
def tables():
    rows = pd.read_csv(FOLDER / "prices.csv")
    rows = rows[rows.date.isin([str(day) for day in days(date(2022, 1, 1), LAST)])]
    closes, volumes = (rows.pivot(index="date", columns="instrument", values=v) for v in ("close", "volume"))
    return closes, (closes * volumes).fillna(0)


def holdings(ran, code, effective):
    weights = next(w for w in ran.of(WeightsAnnounced, code) if str(w.effective) == effective)
    return {holding.instrument: holding for holding in weights.holdings}


def test_all_nine_series_reach_the_last_day(ran):
    series = [code for index in ran.states for code in ran.market.definition(index).series]
    assert [max(ran.history(code)) for code in series] == [LAST] * 9


def test_bene_40_holds_the_most_traded_in_equal_weights(ran, tables):
    closes, turnover = tables
    year = turnover.loc["2022-11-18":"2023-11-17"]
    totals = year.sum().drop("SYENS.BR")  # Listed after the cut-off.
    seasoned = year["DSFIR.AS"].loc["2023-04-18":].iloc[20:]
    totals["DSFIR.AS"] = seasoned.mean() * len(year)
    shares = np.floor(1e9 / 40 / closes.loc["2023-12-13", totals.nlargest(40).index] + 0.5)
    assert {name: h.shares for name, h in holdings(ran, "BNEW", "2023-12-15").items()} == shares.to_dict()


def test_low_risk_20_holds_the_calmest_by_inverse_volatility(ran, tables):
    closes, turnover = tables
    returns = np.log(closes.loc[:"2024-03-15"]).diff().tail(90).dropna(axis=1)
    volatility = np.sqrt(252 / 90 * (returns**2).sum())
    liquid = turnover.loc[:"2024-03-15"].tail(90).mean() >= 5e6
    inverse = 1 / volatility[liquid].nsmallest(20)
    shares = np.floor(1e9 * inverse / inverse.sum() / closes.loc["2024-03-19", inverse.index] + 0.5)
    assert {name: h.shares for name, h in holdings(ran, "EBLRE", "2024-03-22").items()} == shares.to_dict()
