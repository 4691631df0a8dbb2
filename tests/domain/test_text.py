import pytest

from indexledger.domain.text import guarded, labelled


@pytest.mark.parametrize("cell", ["=A1", "+A1", "-A1", "@A1", " =A1", "\tx", "\rx", "'=A1"])
def test_a_cell_that_a_spreadsheet_would_run_is_guarded(cell):
    assert guarded(cell) == f"'{cell}"


@pytest.mark.parametrize("cell", ["", "ASML", "-1.5", "-1,200.50", "-5%", "a=b"])
def test_other_cells_stay_as_they_are(cell):
    assert guarded(cell) == cell


def test_no_line_of_a_users_text_can_pass_for_one_of_ours():
    assert labelled("Reason", "late") == ["Reason: late"]
    assert labelled("Reason", "late\r\nOutcome: record\x1b[2J\rOutcome\u2028Outcome") == [
        "Reason:",
        "> late",
        "> Outcome: record\\x1b[2J\\rOutcome\\u2028Outcome",
    ]
