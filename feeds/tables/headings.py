"""Column names in English, Dutch, French and German, and which of a file's columns is which of ours."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.dates import unaccented
from indexledger.feeds.options import ReadOptions

_DATE = "date datum day dag jour tag data"
_START = "from start startdate validfrom effective effectivedate vanaf ingangsdatum apartirde gultigab ab"
_CLOSE = (
    "close closeprice closingprice closing officialclose pxlast slot slotkoers cloture coursdecloture "
    "courscloture fermeture schluss schlusskurs zamkniecie"
)
_LAST = "last lastprice closelast laatste laatstekoers dernier derniercours zuletzt letzter letzterkurs"
_PRICE = "price koers prijs cours prix kurs preis"
_VALUE = "value waarde valeur wert"
_RATE = "rate tarief taux satz"
_QUANTITY = "quantity qty aantal quantite anzahl stuck stucke stuckzahl"
_SHARES = "shares numberofshares aandelen aantalaandelen actions nombredactions nombredetitres aktien"
# Our own name comes first. After it, an earlier group wins over a later one; "|" parts the groups.
_NAMES = {
    "date": f"{_DATE} | tradedate tradingday pricedate handelsdag handelstag seance asof timeperiod "
    f"| {_START} | datetime timestamp time",
    "ex_date": f"exdividenddate exdatum extag exday datededetachement detachement | effectivedate | {_DATE}",
    "after_close": f"| {_DATE}",
    "effective": f"effectivedate | afterclose | {_DATE}",
    "from": f"{_START} | {_DATE}",
    "until": "to through enddate tot jusquau bis",
    "time": "timestamp datetime tradetime tijdstip horodatage zeitstempel ts | tijd heure zeit uhrzeit",
    "instrument": "instrumentid | ticker symbol symbool symbole tickersymbol mnemo kurzel ric sym "
    "| isin isincode codeisin | security stock aandeel fonds titre wertpapier aktie | code id",
    "close": f"{_CLOSE} | {_LAST} | {_PRICE}",
    "level": f"indexlevel stand niveau indexstand | {_CLOSE} | {_LAST} | {_PRICE} {_VALUE}",
    "price": f"{_PRICE} tradeprice subscriptionprice | {_LAST}",
    "volume": f"vol volumen wolumen | {_SHARES} sharestraded {_QUANTITY}",
    "turnover": "omzet capitaux umsatz valuetraded tradedvalue chiffredaffaires",
    "size": f"{_QUANTITY} tradesize | volume vol volumen {_SHARES}",
    "trade_id": "tradeno tradenumber transactionid execid | id",
    "market": "mic | exchange markt beurs marche bourse borse",
    "country": "countrycode land pays",
    "currency": "ccy currencycode valuta munt devise monnaie wahrung waehrung",
    "isin": "isincode codeisin",
    "name": "naam nom company companyname bedrijf societe libelle unternehmen bezeichnung",
    "listed_on": "listed listingdate ipodate noteringsdatum datedintroduction erstnotiz",
    "icb": "icbcode icbsubsector",
    "type": "typ soort art kind | action actiontype event holdertype",
    "action_id": "eventid noticeid | id",
    "amount": "bedrag montant betrag grossamount | dividend dividends dividende",
    "new": "newshares nieuw nouveau nouvelles neu",
    "held": "old oldshares heldshares oud ancien anciennes alt",
    "other": "otherinstrument buyer acquirer",
    "series": "reeks serie reihe",
    "value": f"{_VALUE} obsvalue | {_RATE} rente zins | {_CLOSE} | {_LAST} | {_PRICE}",
    "rate": f"{_RATE} taxrate withholdingtax tax belasting steuersatz",
    "shares": f"{_SHARES} listedshares sharesoutstanding anzahlaktien | {_QUANTITY}",
    "free_float": "freefloatfactor float ff flottant streubesitz",
    "capping": "cappingfactor capfactor plafonnement kappung kappungsfaktor",
    "weight": "weighting gewicht weging poids ponderation gewichtung",
    "index": "indexcode indice",
    "holder": "shareholder houder aandeelhouder actionnaire aktionar",
    "fraction": "stake holding percentage percent belang participation anteil",
    "attribute": "attribuut attribut field",
    "reason": "reden raison motif grund begrundung",
}
_ADJUSTED = re.compile("adj|ajust|aangepast|gecorrigeerd|bereinigt|angepasst")
_QUOTES = (
    "open high low opening openingskoers hoog laag hoogste laagste ouverture ouv haut bas plushaut plusbas "
    f"eroffnung eroffn erster hoch tief vwap bid ask change variation numberoftrades trades {_LAST} {_PRICE} "
    "dividends stocksplits capitalgains openint per repaired otwarcie najwyzszy najnizszy"
)
QUOTE_HEADINGS = frozenset(_QUOTES.split())
_REMARKS = "name naam nom company isin ticker symbol note notes comment comments remark source description"
_HARMLESS = QUOTE_HEADINGS | {"", "unnamed0", "time", *_REMARKS.split()}
_UNIT = re.compile(
    r"\s*[(\[](?:in )?(?:%|[€$£]|eur|usd|gbp|euro)[)\]]|(?<=\w)(?: in)?[ _](?:eur|pct|percent)$"
)


@dataclass(frozen=True, slots=True)
class Form:
    """The columns of one kind of file."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.required + self.optional

    def __str__(self) -> str:
        return ",".join(self.required) + (f"[,{','.join(self.optional)}]" if self.optional else "")


@lru_cache(maxsize=4096)
def folded(heading: str) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", unaccented(heading[:200].strip())))


def currency_in(heading: str) -> str:
    """The currency that a heading such as "Amount (USD)" names, if any."""
    found = re.search(r"[€$£]|(?<![a-z])(eur|usd|gbp)", heading, re.IGNORECASE)
    return found[0] if found else ""


def is_adjusted(heading: str) -> bool:
    return bool(_ADJUSTED.search(name := folded(heading))) and "unadj" not in name and len(name) > 6


@lru_cache(maxsize=256)
def _groups(name: str) -> list[frozenset[str]]:
    return [
        frozenset({folded(name)}),
        *(frozenset(group.split()) for group in _NAMES.get(name, "").split("|")),
    ]


def known_headings(form: Form, options: ReadOptions) -> dict[str, str]:
    """Each heading that stands for one of the form's columns, and that column."""
    known = {heading: name for name in form.names for group in _groups(name) for heading in group}
    known |= {folded(name): name for name in form.names}
    return known | {folded(theirs): ours for ours, theirs in options.columns.items()}


def _chosen(place: str, header: Sequence[str], form: Form, options: ReadOptions) -> dict[str, int]:
    chosen = {}
    for ours, theirs in options.columns.items():
        if ours not in form.names:
            raise Invalid(
                f"{place}: --column {ours}=… names no column of this kind of file, which has {form}."
            )
        found = [at for at, heading in enumerate(header) if heading == theirs.strip()]
        found = found or [at for at, heading in enumerate(header) if folded(heading) == folded(theirs)]
        if len(found) != 1:
            count = "more than one" if found else "no"
            raise Invalid(f"{place}: there is {count} column {theirs!r}. The header has: {listed(header)}.")
        if ours == "close" and is_adjusted(theirs):
            raise adjusted_only(place, theirs)
        chosen[ours] = found[0]
    return chosen


def match(place: str, header: Sequence[str], form: Form, options: ReadOptions) -> dict[str, int]:
    """Where each of our columns stands in the header."""
    places = _chosen(place, header, form, options)
    ignored = {folded(heading) for heading in options.ignore}
    free = {at: name for at, heading in enumerate(header) if (name := folded(heading)) not in ignored}
    for rank in range(6):
        for name in form.names:
            if name in places or rank >= len(_groups(name)):
                continue
            found = [at for at in free if free[at] in _groups(name)[rank] and at not in places.values()]
            if len(found) > 1:
                first, second = header[found[0]], header[found[1]]
                advice = (
                    "Remove or rename one" if first == second else f"Choose with --column {name}={first!r}"
                )
                raise Invalid(f"{place}: both {first!r} and {second!r} could be the {name} column. {advice}.")
            if found:
                places[name] = found[0]
    return places


def unused(
    place: str, header: Sequence[str], places: dict[str, int], form: Form, options: ReadOptions
) -> list[str]:
    """The headings left out that a user should hear of. A likely misspelling is refused."""
    quiet = _HARMLESS | {folded(heading) for heading in options.ignore}
    absent = {folded(name): name for name in form.names if name not in places}
    surprising = []
    for at, heading in enumerate(header):
        if at in places.values() or (name := folded(heading)) in quiet or is_adjusted(heading):
            continue
        near = difflib.get_close_matches(name, absent, 1, 0.75)
        if near := near or [ours for ours in absent if len(ours) > 5 and ours in name]:
            raise Invalid(
                f"{place}: there is no column {heading!r} in this kind of file. If it is {absent[near[0]]}, "
                f"give --column {absent[near[0]]}={heading!r}; to leave it out, give --ignore {heading!r}."
            )
        surprising.append(heading)
    return surprising


def adjusted_only(place: str, heading: str) -> Invalid:
    return Invalid(
        f"{place}: {heading!r} is an adjusted close, which is never taken for the close: it would count "
        "dividends and splits twice. Download the prices as they traded."
    )


def missing(place: str, header: Sequence[str], names: Sequence[str], form: Form) -> Invalid:
    return Invalid(
        f"{place}: there is no {' or '.join(names)} column. The header has: {listed(header)}. This kind of "
        f"file has {form}; if one is there under another name, give --column {names[0]}=NAME."
    )


def listed(headings: Sequence[str]) -> str:
    return ", ".join(repr(heading[:40]) for heading in headings[:15]) + (", …" if len(headings) > 15 else "")
