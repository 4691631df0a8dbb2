from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

from indexledger.client import InvalidError
from indexledger.client.files import Sending
from indexledger.v1.operations_pb2 import ImportRequest
from indexledger.v1.service_pb2 import DESCRIPTOR
from tests.office import Office, three_days
from tests.scenario import MON, THU
from tests.servers import Site


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with Office(tmp_path_factory.mktemp("office")) as office:
        office.desk.run(three_days(), through=THU)
        yield office.ops


def test_levels_come_as_a_frame_by_date(client):
    frame = client.levels_frame("X", "XG", first=MON)
    assert frame.loc[pd.Timestamp(THU)].to_dict() == {"X": 1030.0, "XG": 1030.0}
    assert frame.attrs["position"] == client.status().position


def test_frames_have_typed_columns_also_when_empty(client):
    assert client.composition_frame("X")["weight"].sum() == pytest.approx(1)
    assert client.divisors("X").to_frame(decimals=True)["divisor"].tolist() == [Decimal(300)]
    assert client.indices().to_frame()[["close_level", "change"]].iloc[0].tolist() == [1030.0, 10.0]
    assert str(client.events("X").to_frame()["event_recorded_at"].dt.tz) == "UTC"
    empty = client.levels("X", "2030-01-01").to_frame()
    assert (len(empty), empty["level"].dtype) == (0, float)
    for rows in (client.corrections(), client.changes(0), client.actions(), client.coming_reviews()):
        assert len(rows.to_frame()) == len(rows)


def test_a_file_that_cannot_be_read_is_named(client, tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InvalidError, match=f"Cannot read {path}"):
            client.import_files("prices", path)


def test_files_can_be_sent_again_unless_they_changed(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_bytes(b"x" * 600_000)
    sending = Sending(ImportRequest(), path, "prices", False, None)
    for _ in range(2):
        assert b"".join(request.data for request in sending) == path.read_bytes()
    path.write_bytes(b"x" * 700_000)
    assert b"".join(request.data for request in sending) == b""
    assert "changed while" in sending.failure.message


def test_the_manual_names_every_call_and_its_example_runs(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/api.md").read_text()
    calls = DESCRIPTOR.services_by_name["LedgerService"].methods
    assert [call.name for call in calls if f"`{call.name}`" not in manual] == []
    with Site(str(tmp_path / "ledger.db"), tmp_path) as site:
        names = {f"{role.upper()}_TOKEN": site.token(role) for role in ("operations", "design")}
        names["ADDRESS"] = site.server.address
        exec(manual.partition("```python")[2].partition("```")[0], names)
    assert names["frame"]["MINE"].tolist() == [1000, 1050]
