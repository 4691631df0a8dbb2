"""The folders through which a server takes files in and gives them out, as a client of its own ledger."""
