"""Which pages and buttons fit a role. This only shapes the pages: the API decides every call."""

from flask import abort, g

from indexledger.domain.roles import INSIDERS, OPERATORS, READERS, VERIFIERS, in_order

ALLOWED = {
    "read": READERS,
    "preview": INSIDERS,
    "export": INSIDERS,
    "verify": VERIFIERS,
    "correct": OPERATORS,
}


def may(what: str) -> bool:
    return bool(g.session) and g.session.role in ALLOWED[what]


def require(what: str) -> None:
    if not may(what):
        roles = ", ".join(in_order(ALLOWED[what]))
        abort(
            403, f"{g.session.account} acts as {g.session.role}, and this needs one of these roles: {roles}."
        )
