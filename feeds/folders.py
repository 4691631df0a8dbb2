"""Which kind each file in a folder is, by its name, and the order in which the kinds are imported."""

import re
from collections.abc import Sequence
from pathlib import PurePath

# The kinds of one stage are read against the stages before it, and are checked against each other.
STAGES = (
    ("calendar", "instruments", "rates", "taxes", "reference"),
    ("actions", "prices", "levels"),
    ("ticks",),
    ("shares", "holdings", "members"),
    ("definition",),
    ("composition", "review"),
    ("judgements", "endings", "policy"),
)
# A definition is known by its extension, and a review is only ever handed in as a correction.
KINDS = tuple(kind for stage in STAGES for kind in stage if kind not in ("definition", "review"))


def kind_of(name: PurePath, kinds: Sequence[str] = KINDS) -> str:
    """By a folder of that name, or else by the one kind that is a word of its name, or of its folder's."""
    folders = [part.lower() for part in name.parts[:-1]]
    if exact := next((folder for folder in folders if folder in kinds), ""):
        return exact
    for part in (name.name.lower(), *reversed(folders)):
        if named := set(re.split("[^a-z]+", part)).intersection(kinds):
            return named.pop() if len(named) == 1 else ""
    return ""


def how_to_name(kinds: Sequence[str] = KINDS) -> str:
    return f"A file needs exactly one of these in its name, or a folder named after one: {', '.join(kinds)}."
