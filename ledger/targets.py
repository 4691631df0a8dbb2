"""Tells what kind of database `--db` names, without loading a driver."""

import os
import re

_KEYWORD = re.compile(r"(^|\s)(host|hostaddr|port|dbname|user|password|service)\s*=")


def is_keywords(target: str) -> bool:
    """As libpq takes them. A file that release 1.0.0 made under such a name stays a file."""
    return bool(re.match(r"\s*\w+\s*=", target) and _KEYWORD.search(target)) and not os.path.isfile(target)
