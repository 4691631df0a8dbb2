import pytest

from indexledger.domain.facts.kinds import Allocation, Composition
from tests.scenario import MON, TUE, D, Run, definition, instrument, prices


@pytest.mark.parametrize(
    "factors", [{}, {"free_float": D("0.25")}, {"free_float": D("0.5"), "capping": D("0.2")}]
)
def test_given_weights_are_met_whatever_factors_stand_beside_them(factors):
    rows = Allocation("A", weight=D("0.5"), **factors), Allocation("B", weight=D("0.5"))
    closes = prices(MON, A=10, B=10), prices(TUE, A=11, B=10)
    ran = Run(
        instrument("A"), instrument("B"), definition(), Composition(MON, "X", rows), closes, through=TUE
    )
    assert ran.level() == "1050.00"
