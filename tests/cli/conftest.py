from tests.cli.ledgers import demoed, mine, no_ledger  # noqa: F401
