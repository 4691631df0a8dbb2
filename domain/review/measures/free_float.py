"""Free float, from a company's large shareholdings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from indexledger.domain.arithmetic import ZERO, whole
from indexledger.domain.facts.kinds import HolderType, Stake
from indexledger.domain.rulebook.review_rules import Measures

FUNDS = (HolderType.PENSION_FUND, HolderType.OPEN_FUND)


def _blocks(stake: Stake) -> Iterator[tuple[str, str]]:
    """The blocks that a stake counts towards. A large enough block is not free."""
    if stake.concert:
        yield "concert", stake.concert
    if stake.type in (HolderType.INSIDER, HolderType.TREASURY):
        yield "type", stake.type
    if stake.type not in FUNDS or stake.on_board:
        yield "holder", stake.holder


def free_float_of(stakes: Sequence[Stake], rules: Measures) -> Decimal:
    sizes: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for stake in stakes:
        for block in _blocks(stake):
            sizes[block] += stake.fraction
    tied = (s.fraction for s in stakes if any(sizes[block] >= rules.large_holding for block in _blocks(s)))
    return whole(max(ZERO, 1 - sum(tied, ZERO)) / rules.free_float_step) * rules.free_float_step
