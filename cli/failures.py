"""What to tell the user about a command that failed."""

import os
import traceback

from indexledger.domain.errors import Refusal

INTERRUPTED = 130  # The exit status after Ctrl-C.


def describe(failure: BaseException) -> str:
    if isinstance(failure, Refusal):
        return str(failure)
    if type(failure).__module__.startswith("indexledger.client"):
        # In this process there is no server's log to refer to, but the cause is at hand.
        cause = failure.__cause__ and failure.__cause__.__cause__
        return describe(cause) if cause else str(failure)
    if isinstance(failure, OSError):
        where = f"{failure.filename}: " if failure.filename else ""
        return f"{where}{failure.strerror or failure}."
    if isinstance(failure, UnicodeEncodeError) and failure.encoding == "utf-8":
        return f"{failure.object!a} is not valid text. Give it in UTF-8."
    if os.environ.get("INDEXLEDGER_DEBUG"):
        return "".join(traceback.format_exception(failure))
    return (
        f"indexledger met a fault of its own ({type(failure).__name__}: {failure}).\n"
        "Set INDEXLEDGER_DEBUG=1 and run the command again to see where."
    )
