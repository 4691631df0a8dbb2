"""Flags and statuses as people write them."""

import re

_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "ja", "j", "waar", "wahr", "oui", "vrai"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "nee", "onwaar", "nein", "falsch", "non"), False)
_FLAGS["faux"] = False
_CANCELLED = (
    "cancelled canceled cancel cancellation canc cxl withdrawn deleted delete void voided rescinded revoked "
    "busted bust geannuleerd ingetrokken annule annulee storniert storno"
)
_STANDING = (
    "a ok active valid normal confirmed final official approved announced declared effective completed "
    "complete paid published new close closed executed filled regular"
)
# Both as headings are folded: in small letters, without accents or spaces.
CANCELLED, STANDING = frozenset(_CANCELLED.split()), frozenset(_STANDING.split())


def flag(cell: str) -> bool | None:
    return _FLAGS.get(re.sub(r"^([01])[.,]0+$", r"\1", cell.lower()))
