"""Keeps users' text from acting as anything but text, in a spreadsheet, a terminal or a notice."""

import re

SHEET_ROWS, CELL_CHARACTERS = 1_048_576, 32_767  # The most that a spreadsheet holds.

# The last choice is text that an import would take for one that was guarded.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]|'[=+\-@'\d]")
_NEGATIVE = re.compile(r"-[\d,]+(\.\d+)?(%| bp)?")
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def looks_like_formula(text: str) -> bool:
    return _FORMULA.match(text) is not None


def guarded(cell: str) -> str:
    """A CSV cell that a spreadsheet would run gets an apostrophe, which an import takes off again."""
    return f"'{cell}" if looks_like_formula(cell) and not _NEGATIVE.fullmatch(cell) else cell


def harmless(text: str) -> str:
    """With escape codes and other control characters spelled out."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def one_line(text: str) -> str:
    """For a message that holds users' text, in which a line break must not start a line."""
    return harmless(text).replace("\n", "\\n")


def labelled(label: str, text: str) -> list[str]:
    """Text of several lines becomes a quoted block, so that none of them can pass for a line of ours."""
    lines = harmless(text.replace("\r\n", "\n")).strip("\n").split("\n")
    return [f"{label}: {lines[0]}"] if len(lines) == 1 else [f"{label}:", *(f"> {line}" for line in lines)]
