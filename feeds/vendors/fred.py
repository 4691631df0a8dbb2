"""FRED's downloads: a date column, and a column for each series under its code."""

import re

from indexledger.feeds.vendors.layout import Layout, having

_COUNTRIES = (
    "US=USD EU=EUR UK=GBP JP=JPY SZ=CHF CA=CAD AL=AUD NZ=NZD SD=SEK NO=NOK DN=DKK CH=CNY HK=HKD IN=INR "
    "KO=KRW SI=SGD SF=ZAR MX=MXN BZ=BRL TA=TWD TH=THB MA=MYR"
)
_CURRENCIES = dict(pair.split("=") for pair in _COUNTRIES.split())


def pair(code: str) -> tuple[str, str] | None:
    """DEXUSEU is dollars for a euro, and DEXJPUS yen for a dollar."""
    found = re.fullmatch("DEX(..)(..)", code)
    if found and found[1] in _CURRENCIES and found[2] in _CURRENCIES:
        return _CURRENCIES[found[1]], _CURRENCIES[found[2]]
    return None


DOWNLOAD = Layout("FRED", ("rates", "prices", "levels"), having("observationdate"))
