"""Currencies as people write them, and the units that a heading names: "Dividend (%)", "Volume (000s)"."""

import re
from typing import NamedTuple

from indexledger.domain.market.currency import HUNDREDTHS

_CODES = """
AED ARS AUD BGN BRL CAD CHF CLP CNH CNY COP CYP CZK DKK EEK EGP EUR GBP HKD HRK HUF IDR ILS INR ISK JPY KRW
KWD LTL LVL MAD MTL MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR ROL RON RUB SAR SEK SGD SIT SKK THB TRL TRY TWD
UAH USD VND ZAR BAM BDT BHD BWP BYN DZD GHS JOD KES KZT LKR MDL MKD MUR OMR RSD TND UYU XAF XAU XDR XOF
"""
CURRENCIES = frozenset(_CODES.split()) | frozenset(HUNDREDTHS)
# A small last letter marks the minor unit.
_MINOR = {"GBp": "GBX", "ZAr": "ZAC", "ILs": "ILA", "USd": "USX", "USc": "USX"}
_SPELLED = {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "p": "GBX", "pence": "GBX", "us$": "USD"}
_SPELLED |= {"₹": "INR", "rs": "INR"}
_SHARED = {  # Signs that several currencies use.
    "$": {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "CLP", "COP", "ARS"},
    "¥": {"JPY", "CNY", "CNH"},
    **{word: {"ZAC", "USX"} for word in ("c", "ct", "cts", "cent", "cents")},
}
_MULTIPLES = {
    3: "000 000s 1000 1000s x1000 k thousand thousands tsd",
    5: "lac lacs lakh lakhs",
    6: "m mm mn mln mio million millions",
    7: "cr crore crores",
    9: "bn mld mrd billion billions",
}
_POWERS = {word: power for power, words in _MULTIPLES.items() for word in words.split()}
_SHARES_OF = dict.fromkeys(("%", "pct", "percent", "percentage", "procent", "prozent"), "percent")
_SHARES_OF |= dict.fromkeys(("bp", "bps"), "basis points")
_WORD = re.compile(r"(?i:us)\$|[%€$£¥₹]|[^\W_]+")


def currency_code(text: str) -> str:
    """GBp is pence, a hundredth of GBP. A minor unit that we lack stays as it is, to be refused."""
    if re.fullmatch("[A-Z]{2}[a-z]", text) and text.upper() not in HUNDREDTHS:
        return _MINOR.get(text, text)
    return _SPELLED.get(text.lower(), text.upper())


def is_shared(sign: str) -> bool:
    return sign.lower() in _SHARED


def fits(stated: str, currency: str) -> bool | None:
    """Whether a sign, code or word can mean this currency. None if it is none of those."""
    if is_shared(stated):
        return currency in _SHARED[stated.lower()]
    code = currency_code(stated)
    return code == currency if re.fullmatch("[A-Z]{2}[A-Za-z]", code) else None


def _is_currency(word: str) -> bool:
    return is_shared(word) or currency_code(word).upper() in CURRENCIES


def _is_tenor(before: str, word: str) -> bool:
    return before.isdigit() and word.lower() == "m"


class HeadingUnit(NamedTuple):
    name: str  # The heading without the unit that ends it.
    currency: str = ""
    power: int = 0  # Of ten.
    share_of: str = ""  # "percent" or "basis points".


def heading_unit(heading: str) -> HeadingUnit:
    words = _WORD.findall(heading[:200])
    # Not the first word, nor the M of "Euribor 3 M".
    marks = [
        word
        for at, word in enumerate(words)
        if not word.isalnum() or (at and not _is_tenor(words[at - 1], word))
    ]
    currency = next(filter(_is_currency, marks), "")
    power = next((_POWERS[word.lower()] for word in marks if word.lower() in _POWERS), 0)
    share_of = next((_SHARES_OF[word.lower()] for word in marks if word.lower() in _SHARES_OF), "")
    while len(words) > 1 and (
        (last := words[-1].lower()) in _POWERS or last in (*_SHARES_OF, "in") or _is_currency(words[-1])
    ):
        words.pop()
    return HeadingUnit(" ".join(words), currency, power, share_of)


def currency_in_title(text: str) -> str:
    """From "Currency in USD", "Currency: GBp" or "All prices in EUR"."""
    found = re.search(r"(?i:\b(?:currency|valuta|devise|währung)(?: in)?|\bprices (?:are )?in)\W+(\w+)", text)
    return found[1] if found and len(found[1]) > 2 and _is_currency(found[1]) else ""
