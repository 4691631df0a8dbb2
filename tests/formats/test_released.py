"""Every release opens the ledgers of every earlier one, whole."""

import gzip
from datetime import date
from pathlib import Path

import pytest

from indexledger.ledger.evidence.keys import Keys
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.live.consumed import index_ticks
from indexledger.ledger.log import Checkpoint
from indexledger.ledger.packs.checking import check_pack
from tests.desk import Desk
from tests.scenario import THU, TUE, WED, prices

HERE = Path(__file__).parent
RELEASED = [1, 2]


@pytest.fixture(params=RELEASED)
def released(request, tmp_path):
    name = f"format-{request.param}"
    (tmp_path / "ledger.db").write_bytes(gzip.decompress((HERE / f"{name}.db.gz").read_bytes()))
    with Desk(str(tmp_path / "ledger.db")) as desk:
        desk.checkpoint = Checkpoint.from_json((HERE / f"{name}.checkpoint.json").read_text())
        yield desk


def test_it_verifies_against_its_checkpoint(released):
    assert verify(released.ledger, released.checkpoint).root == released.checkpoint.root


@pytest.mark.parametrize("rebuilt", [False, True])
def test_it_gives_its_levels_and_ticks(released, rebuilt):
    if rebuilt:
        released.ledger.rebuild()
    # 297,000, then 277,000 restated to 250,000, each over 300; the split was carried forward.
    assert released.levels()[:4] == ["1000.00", "990.00", "833.33", "833.33"]
    assert released.levels(first_published=True)[2] == "923.33"
    assert released.levels("G")[1] == "1000.00"
    with released.ledger.read() as view:
        assert [tick.trade_id for tick in index_ticks(view, "X", TUE)] == ["1", "T-2", "3"]


def test_it_can_be_carried_on_and_corrected(released):
    day = date(2024, 1, 23)
    released.run(prices(day, A=97, B=65, C=103, D=1), through=day)
    released.correct(prices(day, B=80))
    assert released.levels()[-1] == "1000.00"  # 360,000 over 360.
    assert released.levels("R")[-1] == "1236.00"  # C stood at 1030; B is a third of it, and gains 60%.
    verify(released.ledger, released.checkpoint)


def test_a_stored_pack_with_a_workbook_rounds_and_a_correction_still_checks():
    """The simulated week of tests/ledger/packs/conftest.py, whose first close is restated."""
    checked = check_pack(HERE / "pack-2.zip")
    assert checked.complete
    assert [version.day for version in checked.versions if version.stands] == [TUE, WED, THU]
    assert checked.rounds > 0


@pytest.mark.parametrize("released", [2], indirect=True)
def test_one_of_format_2_keeps_its_ending_and_its_keys(released):
    levels = released.levels("MID")
    assert (levels[0], levels[-2], levels[-1]) == ("1000.00", "100.00", "110.00")
    with released.ledger.read() as view:
        keys = Keys.of(view.reader)
    assert len(keys.by_key) == 2
    assert keys.in_force == [released.checkpoint.public_key]
