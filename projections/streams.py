"""The names of the log's streams."""

LEDGER, ACCOUNTS, ALERTS = "ledger", "accounts", "alerts"
KEYS, TICKS = "keys", "market/ticks"


def index_stream(code: str) -> str:
    return f"index/{code}"


def market_stream(kind: str) -> str:
    return f"market/{kind}"


def correction_stream(correction: int) -> str:
    return f"correction/{correction}"


def delivery_stream(code: str) -> str:
    return f"delivery/{code}"


def index_of(stream: str) -> str:
    """The index whose stream this is, or "" if it is another kind."""
    return stream[6:] if stream.startswith("index/") else ""
