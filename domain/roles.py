"""The roles that an account can have, and the groups that rights are given to."""

from collections.abc import Collection

ROLES = ("reader", "auditor", "feed", "operations", "design", "supervisor", "admin", "subscriber")

OPERATORS = frozenset({"operations", "design"})  # They run the day, and propose and approve corrections.
JUDGES = frozenset({"design", "supervisor"})
STAFF = OPERATORS | JUDGES
INSIDERS = STAFF | {"auditor"}  # They see open proposals and unannounced reviews.
READERS = INSIDERS | {"reader"}
AUDIENCE = READERS | {"subscriber"}  # They get what is published.
VERIFIERS = INSIDERS | {"admin"}
ACCOUNT_READERS = frozenset({"auditor", "admin"})


def in_order(roles: Collection[str]) -> list[str]:
    return [role for role in ROLES if role in roles]
