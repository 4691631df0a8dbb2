import pytest

from tests.office import Office, three_days
from tests.scenario import THU


@pytest.fixture
def office(tmp_path):
    with Office(tmp_path) as office:
        yield office


@pytest.fixture
def running(office):
    office.desk.run(three_days(), through=THU)
    return office


@pytest.fixture(params=["in process", "over a socket"])
def anywhere(request, tmp_path):
    with Office(tmp_path, remote=request.param == "over a socket") as office:
        yield office
