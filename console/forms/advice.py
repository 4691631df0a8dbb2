"""The ledger's messages give their advice as shell commands and flags. Here they get the console's terms."""

import re

from indexledger.console.forms.fields import TYPED_FILE, sentence
from indexledger.console.forms.reading import OPTIONS

# What to do in place of each command, by how it starts. The first that fits applies.
_COMMANDS = {
    "alert confirm": "confirm it under Alerts",
    "alert list": "see Alerts",
    "account rotate": "issue a new token under Accounts",
    "account update": "change the account under Accounts",
    "account list": "see Accounts",
    "calculate .*--allow-gaps": "“Close a day that has no prices”, under Close",
    "calculate": "close the day under Close",
    "calendar draft": "write them in a calendar file",
    "correction approve": "approve it with a reason",
    "correction list": "see Corrections",
    "correction propose edition": "have a correction of the edition proposed, which the console cannot do",
    "correction propose": "propose a correction",
    "correction show": "the correction's page",
    r"import (\w+)": r"load the \1 under Load",
    "index create": "load its definition under Load",
    "index end": "end it under Decide",
    "index list": "see the Overview",
    "index update": "have its definition updated, which the console cannot do",
    "rebuild": "have the projections rebuilt, which the console cannot do",
    "reconcile": "a reconciliation, which the console cannot do",
    "recovery (?:confirm|list)": "have an admin confirm the recovery, which the console cannot do",
    "review (?:calendar|show)": "see Reviews",
    "verify": "verify the ledger under Audit",
}
_FIRST_WORDS = "|".join(sorted({start.split()[0] for start in _COMMANDS}))
_COMMAND = re.compile(
    rf"""(?P<lead>(?:Use|Run|use):? )?`?indexledger (?P<command>(?:{_FIRST_WORDS})\b"""
    r"""(?:"[^"\n]*"|'[^'\n]*'|[^\n])*?)`?(?=[.,]?$|[.,] )""",
    re.MULTILINE,
)
_FLAGS = {option.name.replace("_", "-"): f"“{option.label}”" for option in OPTIONS} | {
    "also-withdraw composition=FILE": "that file to a correction that removes it",
    "intraday": "“Restate intraday levels too”",
}
_FLAG = re.compile(
    rf"(?<![\w-])--({'|'.join(sorted(_FLAGS, key=len, reverse=True))})(?![\w-])"
    r"(?: (?:ID|CODE|NAME|DATE|TYPE|ZONE)\b(?!=))?"  # What stands for its value.
)
_CHOICES = {
    f"--{option.name.replace('_', '-')} {shown}": words
    for option in OPTIONS
    if option.name in ("decimal", "date_order", "ratio")
    for value, words in option.options.items()
    for shown in (repr(value), value)
    if value
}
_PHRASES = {
    " To go ahead, add --allow-no-admin: accounts can then be changed only with --db.": "",
    "needs other, the buyer": "needs the buyer",
    "needs price: the buyer's when": "needs the buyer's price when",
    "that --ca-file is its certificate": "that the console was started with its certificate",
    "Name them with --index.": "Choose them.",
    "\nFILE has the columns": " Its file has the columns",
    f"{TYPED_FILE}, line 2": "typed in the console",
    TYPED_FILE: "typed in the console",
}


def _instead(found: re.Match[str]) -> str:
    for start, words in _COMMANDS.items():
        if fits := re.match(start, found["command"]):
            text = fits.expand(words)
            ending = "." if found.string[found.end() : found.end() + 1] in ("", "\n") else ""
            return (sentence(text) if (found["lead"] or " ")[0].isupper() else text) + ending
    return found[0]


def in_page_terms(message: str) -> str:
    message = _COMMAND.sub(_instead, message)
    for phrase, words in (_PHRASES | _CHOICES).items():
        message = message.replace(phrase, words)
    return _FLAG.sub(lambda found: _FLAGS[found[1]], message)


def options_asked(line: str) -> list[str]:
    """The names of the options for reading a file that a line of a refusal speaks of."""
    return [flag.replace("-", "_") for flag in _FLAG.findall(line)]
