"""Writes ledgers under the first edition of the rules. `tests/formats` holds what 1.0.0 really stored."""

from contextlib import contextmanager
from unittest.mock import patch

from indexledger.ledger.application import Ledger
from indexledger.ledger.corrections import settlement, workflow


def release_1():
    """Within the block, no ledger adopts a later edition."""
    return patch.object(Ledger, "_adopt_edition", lambda *_: None)


@contextmanager
def replays_of_release_1():
    """Within the block, corrections let every recorded review stand, and a review's rows have no date."""
    with (
        patch.object(settlement, "predates", lambda *_: True),
        patch.object(workflow, "dated", lambda _, change: change),
    ):
        yield
