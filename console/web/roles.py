"""Which pages and buttons fit a role. This only shapes the pages: the API decides every call."""

from flask import abort, g

ROLES = ("reader", "auditor", "feed", "operations", "design", "supervisor", "admin")
_INSIDERS = ("auditor", "operations", "design", "supervisor")
ALLOWED = {
    "read": ("reader", *_INSIDERS),
    "preview": _INSIDERS,
    "export": _INSIDERS,
    "verify": (*_INSIDERS, "admin"),
    "correct": ("operations", "design"),
}


def may(what: str) -> bool:
    return bool(g.session) and g.session.role in ALLOWED[what]


def require(what: str) -> None:
    if not may(what):
        roles = ", ".join(ALLOWED[what])
        abort(
            403, f"{g.session.account} acts as {g.session.role}, and this needs one of these roles: {roles}."
        )
