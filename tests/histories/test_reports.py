import random

import pytest

from tests.histories import reports


@pytest.mark.parametrize("seed", [1, 2])
def test_the_parts_of_a_return_add_up_to_it_whatever_was_corrected(seed, tmp_path):
    reports.the_parts_of_a_return_add_up_to_it_whatever_was_corrected(random.Random(seed), tmp_path)


def test_a_pro_forma_file_is_as_it_was_on_its_day_and_is_what_the_index_opens_with(tmp_path):
    reports.a_pro_forma_file_is_as_it_was_on_its_day_and_is_what_the_index_opens_with(
        random.Random(1), tmp_path
    )
