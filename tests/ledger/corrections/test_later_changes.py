"""A later change to an instrument or a definition neither undoes a correction nor pulls it into history."""

import io
from dataclasses import replace

import pytest

from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.imports.indices import update_indices
from indexledger.ledger.packs.exporting import export_pack
from tests.desk import DESIGN, filings
from tests.scenario import MON, THU, TUE, WED, action, definition, instrument, prices, variant, worked_example

NET = variant("N", "net_return")


def paid(desk, *variants):
    """A pays 30, a tenth of the index. Less 15% that leaves a net level of 985."""
    closes = [prices(day, A=70, B=100, C=100) for day in (TUE, WED, THU)]
    return desk.run(
        worked_example(NET, *variants), action(TUE, "A", "dividend", amount=30), closes, through=THU
    )


def on_record(desk, name="A"):
    with desk.ledger.read() as view:
        return view.market.instrument(name)


@pytest.mark.parametrize("outcome", ["forward", "record"])
def test_a_new_name_leaves_a_corrected_country_out_of_the_past(desk, outcome, tmp_path):
    paid(desk).correct(instrument("A", country="GB"), outcome=outcome)
    desk.record(replace(instrument("A", country="GB"), name="A plc"))
    desk.correct(prices(WED, B=101), outcome="restate")
    assert desk.levels("N")[1::2] == ["985.00", "985.00"]
    export_pack(desk.ledger, "X", MON, THU, tmp_path / "key.pem", io.BytesIO())
    verify(desk.ledger)


@pytest.mark.parametrize(("outcome", "level"), [("forward", "985.00"), ("restate", "1000.00")])
def test_a_new_name_beside_the_old_country_does_not_undo_the_correction(desk, outcome, level):
    paid(desk).correct(instrument("A", country="GB"), outcome=outcome)
    warning, _ = desk.record(replace(instrument("A", country="NL"), name="A plc")).warnings
    assert "correction 1 superseded" in warning
    assert (on_record(desk).name, on_record(desk).country, desk.levels("N")[-1]) == ("A plc", "GB", level)
    verify(desk.ledger)


@pytest.mark.parametrize("rate_in_file", [0.05, 0.5], ids=["corrected", "outdated"])
def test_a_series_can_be_added_after_a_definition_was_corrected_forward(desk, rate_in_file):
    def with_rate(rate, *more):
        return definition(variants=[NET, variant("E", "decrement", "N", rate=rate), *more])

    published = paid(desk, variant("E", "decrement", "N", rate=0.5)).levels("E")
    desk.correct(with_rate(0.05), outcome="forward")
    with desk.ledger.write(DESIGN) as commit:
        update_indices(
            commit, filings(replace(with_rate(rate_in_file, variant("G", "gross_return")), name="New")), ""
        )
    with desk.ledger.read() as view:
        assert view.market.definition("X") == replace(
            with_rate(0.05, variant("G", "gross_return")), name="New"
        )
    assert (desk.levels("E"), desk.levels("G")[-1]) == (published, "1000.00")
    verify(desk.ledger)
