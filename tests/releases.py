"""Writes ledgers under the first edition of the rules. `tests/formats` holds what 1.0.0 really stored."""

from contextlib import contextmanager
from decimal import Decimal
from unittest.mock import patch

from indexledger.domain.facts.kinds import Tax
from indexledger.domain.market.tax import LONG_AGO, default_table
from indexledger.ledger import application
from indexledger.ledger.application import Ledger
from indexledger.ledger.corrections import settlement, workflow


@contextmanager
def release_1():
    """Within the block, no ledger adopts a later edition, and a new one has that release's Dutch tax."""
    dutch = [Tax(LONG_AGO, "NL default", Decimal("0.15"))]
    taxes = dutch + [tax for tax in default_table() if tax.country != "NL default"]
    with (
        patch.object(Ledger, "adopt_edition", lambda *_: None),
        patch.object(application, "default_table", lambda: taxes),
    ):
        yield


@contextmanager
def replays_of_release_1():
    """Within the block, corrections let every recorded review stand, and a review's rows have no date."""
    with (
        patch.object(settlement, "predates", lambda *_: True),
        patch.object(workflow, "dated", lambda _, change: change),
    ):
        yield
