"""Writes ledgers under the first edition of the rules. `tests/formats` holds what 1.0.0 really stored."""

from unittest.mock import patch

from indexledger.ledger.application import Ledger


def release_1():
    """Within the block, no ledger adopts a later edition."""
    return patch.object(Ledger, "_adopt_edition", lambda *_: None)
