"""The AEX of the summer of 2020, from the vendor's files to a verified correction."""

import csv
from decimal import Decimal

import pytest

from indexledger.client import DeniedError, NeedsCorrectionError

FAULT, GAP = "2020-06-29", "2020-07-20"


def test_the_aex_is_calculated_corrected_and_verified(anywhere, reference_data):
    folder, ops = reference_data / "aex-2020", anywhere.ops
    ops.import_files("instruments", folder / "instruments.csv")
    ops.import_files("prices", sorted((folder / "prices").glob("*.csv")))
    ops.create_indices(folder / "index.toml")
    assert GAP in ops.calculate("2020-08-21").stops[0]
    assert not ops.calculate("2020-08-21", allow_gaps=True).stops

    with (folder / "official_levels.csv").open() as file:
        official = {day: Decimal(level) for day, level in list(csv.reader(file))[1:]}
    ours = {level.date: level for level in ops.levels("AEX")}
    apart = [
        day for day in official if abs(Decimal(ours[day].exact) / official[day] - 1) > Decimal("0.00002")
    ]
    assert apart == [FAULT, GAP]
    assert (ours[FAULT].level, ours[GAP].status) == ("559.43", "indicative")

    with pytest.raises(NeedsCorrectionError, match="correction propose prices"):
        ops.import_files("prices", folder / "philips_fix.csv")
    proposal = ops.propose("prices", folder / "philips_fix.csv", "the vendor scaled the close")
    assert (round(Decimal(proposal.max_impact_bp)), proposal.outcome) == (13, "restate")
    with pytest.raises(DeniedError, match="second person"):
        ops.approve(proposal.id)
    before = anywhere.position
    anywhere.design.approve(proposal.id)

    def level(**options):
        return ops.levels("AEX", FAULT, FAULT, **options)[0].level

    assert (level(), level(known_at=before), level(first_published=True)) == ("560.16", "559.43", "559.43")
    philips = next(row for row in ops.explain("AEX", FAULT).constituents if row.instrument == "PHIA.AS")
    assert (philips.price, ops.event(philips.price_position).event.correction) == ("41.545", proposal.id)

    shown = ops.levels("AEX"), ops.divisors("AEX"), ops.composition("AEX", FAULT)
    ops.rebuild()
    assert (ops.levels("AEX"), ops.divisors("AEX"), ops.composition("AEX", FAULT)) == shown
    assert ops.verify().corrections == 1
