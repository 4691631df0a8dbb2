from datetime import UTC, datetime

import pytest

from tests.scenario import ANY_TRADE, MON, by_shares, definition, variant, worked_example
from tests.servers import Site


class Clock:
    def __init__(self):
        self.now = datetime(2024, 1, 16, 20, tzinfo=UTC)

    def __call__(self):
        return self.now


def two_indices(desk):
    """X holds A, B and C, and Y holds A alone. Both stand at 1000 on Monday."""
    facts = worked_example(variant("XGR", "gross_return"), **ANY_TRADE)
    desk.run(facts, definition("Y", **ANY_TRADE), by_shares(MON, "Y", A=500), through=MON)


def levels(updates):
    return [(u.day, level.series, level.level) for u in updates for level in u.levels.levels]


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def site_with(tmp_path, sqlite_db, clock):
    sites = []

    def make(db=sqlite_db, **settings):
        sites.append(Site(db, tmp_path, clock, **settings))
        two_indices(sites[-1].desk)
        return sites[-1]

    yield make
    for site in sites:
        site.close()


@pytest.fixture
def site(site_with):
    return site_with()


@pytest.fixture
def any_site(db, site_with):
    """On each database in turn."""
    return site_with(db)
