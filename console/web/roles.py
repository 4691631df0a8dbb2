"""Which pages and buttons fit a role. This only shapes the pages: the API decides every call."""

from flask import abort, g

from indexledger.domain.roles import (
    ACCOUNT_READERS,
    INSIDERS,
    JUDGES,
    OPERATORS,
    READERS,
    STAFF,
    VERIFIERS,
    in_order,
)

ALLOWED = {
    "read": READERS,
    "preview": INSIDERS,
    "export": INSIDERS,
    "verify": VERIFIERS,
    "correct": OPERATORS,
    "follow": INSIDERS,  # The day's pages.
    "load": STAFF,
    "confirm": STAFF,
    "close": OPERATORS,
    "judge": JUDGES,
    "design": frozenset({"design"}),
    "list accounts": ACCOUNT_READERS,
    "administer": frozenset({"admin"}),
}


def may(what: str) -> bool:
    return bool(g.session) and g.session.role in ALLOWED[what]


def roles_that_may(what: str) -> list[str]:
    return in_order(ALLOWED[what])


def require(what: str) -> None:
    if not may(what):
        roles = ", ".join(roles_that_may(what))
        abort(
            403, f"{g.session.account} acts as {g.session.role}, and this needs one of these roles: {roles}."
        )
