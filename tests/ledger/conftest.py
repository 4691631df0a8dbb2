import pytest

from tests.desk import Desk


@pytest.fixture
def desk(sqlite_db):
    with Desk(sqlite_db) as desk:
        yield desk


@pytest.fixture
def any_desk(db):
    """On each database in turn."""
    with Desk(db) as desk:
        yield desk
