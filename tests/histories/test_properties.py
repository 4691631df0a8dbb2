"""A few simulated histories. `make histories` tries many more."""

import random

import pytest

from tests.histories.properties import PROPERTIES


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("check", PROPERTIES, ids=lambda check: check.__name__)
def test_it_holds_that(check, seed, tmp_path):
    check(random.Random(seed), tmp_path)
