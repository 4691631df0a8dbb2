"""One simulated history for each property. `make histories` tries many more."""

import random

import pytest

from tests.histories.properties import PROPERTIES, carrying_forward_gives_the_holdings_of_restating


@pytest.mark.parametrize("check", PROPERTIES, ids=lambda check: check.__name__)
def test_it_holds_that(check, tmp_path):
    check(random.Random(1), tmp_path)


def test_a_takeover_restated_after_a_forward_is_reworked_on_the_right_facts(tmp_path):
    carrying_forward_gives_the_holdings_of_restating(random.Random(207), tmp_path)
