"""Evidence packs: all that one index rests on in one period, to be checked with no ledger at hand."""
