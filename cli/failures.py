"""What to tell the user about a command that failed."""

from indexledger.domain.errors import Refusal


def describe(failure: Exception) -> str:
    if isinstance(failure, Refusal) or type(failure).__module__.startswith("indexledger.client"):
        return str(failure)
    if isinstance(failure, OSError):
        where = f"{failure.filename}: " if failure.filename else ""
        return f"{where}{failure.strerror or failure}."
    return (
        f"indexledger met a fault of its own ({type(failure).__name__}: {failure}).\n"
        "Set INDEXLEDGER_DEBUG=1 and run the command again to see where."
    )
