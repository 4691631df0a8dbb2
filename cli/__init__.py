"""The indexledger command."""
