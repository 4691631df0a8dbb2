"""Column names in English, Dutch, French and German, and which of a file's columns is which of ours."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.dates import unaccented
from indexledger.feeds.cells.units import heading_unit
from indexledger.feeds.options import ONLY_FOR, ReadOptions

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
_DIVIDEND = "dividendamount dividendpershare cashdividend grossdividend divcash dps"
# Our own name comes first. After it, an earlier group wins over a later one; "|" parts the groups.
_NAMES = {
    "date": f"{_DATE} | tradedate tradingday pricedate handelsdag handelstag seance asof timeperiod "
    f"| {_START} | datetime timestamp time | dates observationdate asofdate",
    "ex_date": f"exdividenddate exdatum extag exday datededetachement detachement | effectivedate | {_DATE} "
    "| exdividend exdivdate exeffdate splitdate | dates timestamp",
    "after_close": f"| {_DATE} | asof asofdate",
    "effective": f"effectivedate | afterclose | {_DATE}",
    "from": f"{_START} | {_DATE}",
    "until": "to through enddate tot jusquau bis",
    "time": "timestamp datetime tradetime tijdstip horodatage zeitstempel ts | tijd heure zeit uhrzeit",
    "instrument": "instrumentid | ticker symbol symbool symbole tickersymbol mnemo kurzel ric sym "
    "| isin isincode codeisin | security stock aandeel fonds titre wertpapier aktie | code id",
    "close": f"{_CLOSE} | {_LAST} | {_PRICE} | pxofficialclose pxclose",
    "level": f"indexlevel stand niveau indexstand | {_CLOSE} | {_LAST} | {_PRICE} {_VALUE}",
    "price": f"{_PRICE} tradeprice subscriptionprice | {_LAST}",
    "volume": f"vol volumen wolumen | {_SHARES} sharestraded {_QUANTITY} | pxvolume",
    "turnover": "omzet capitaux umsatz valuetraded tradedvalue chiffredaffaires",
    "size": f"{_QUANTITY} tradesize | volume vol volumen {_SHARES}",
    "trade_id": "tradeno tradenumber transactionid execid | id",
    "market": "mic | exchange markt beurs marche bourse borse | venue venueofexecution",
    "open": "isopen tradingday geopend ouvert geoffnet",
    "opens_at": "opens opentime openingtime",
    "closes_at": "closes closetime closingtime",
    "country": "countrycode land pays",
    "currency": "ccy currencycode valuta munt devise monnaie wahrung waehrung "
    "| pricecurrency tradingcurrency quotecurrency crncy curr cur",
    "isin": "isincode codeisin | isinnumber idisin",
    "ticker": "symbol tickersymbol",
    "name": "naam nom company companyname bedrijf societe libelle unternehmen bezeichnung",
    "listed_on": "listed listingdate ipodate noteringsdatum datedintroduction erstnotiz",
    "icb": "icbcode icbsubsector",
    "type": "typ soort art kind | action actiontype event holdertype",
    "action_id": "eventid noticeid | id",
    "amount": f"bedrag montant betrag grossamount | dividend dividends dividende | cashamount {_DIVIDEND}",
    "dividend": f"dividends dividende | {_DIVIDEND}",
    "ratio": "stocksplits stocksplit splits split splitratio splitcoefficient splitfactor | terms",
    "published": "publicationtime publicationdatetime publicationdateandtime publishedtime publishedat",
    "notation": "pricenotation mifidpricenotation",
    "status": "state obsstatus obsflag eventstatus actionstatus statut",
    "cancelled": "canceled iscancelled iscanceled cancel cancelflag deleted isdeleted withdrawn busted",
    "new": "newshares nieuw nouveau nouvelles neu | numerator splitto",
    "held": "old oldshares heldshares oud ancien anciennes alt | denominator splitfrom",
    "other": "otherinstrument buyer acquirer",
    "series": "reeks serie reihe",
    "value": f"{_VALUE} obsvalue | {_RATE} rente zins | {_CLOSE} | {_LAST} | {_PRICE}",
    "rate": f"{_RATE} taxrate withholdingtax tax belasting steuersatz",
    "tax_rate": "withholdingtaxrate whtrate",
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
    "dividends stocksplits capitalgains openint per repaired otwarcie najwyzszy najnizszy pxopen pxhigh "
    "pxlow pxbid pxask"
)
QUOTE_HEADINGS = frozenset(_QUOTES.split())
REMARKS = frozenset({"note", "notes", "comment", "comments", "remark", "remarks", "source", "description"})
_LABELS = "name naam nom company isin ticker symbol"
_HARMLESS = QUOTE_HEADINGS | REMARKS | {"", "unnamed0", "time", *_LABELS.split()}
_UNIT = re.compile(
    r"\s*[(\[](?:in )?(?:%|[€$£]|eur|usd|gbp|euro)[)\]]|(?<=\w)(?: in)?[ _](?:eur|pct|percent)$"
)


@dataclass(frozen=True, slots=True)
class Form:
    """The columns of one kind of file."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    stated: tuple[str, ...] = ()  # Columns that are no part of a fact, and can change what a row means.
    kind: str = ""
    aliases: Mapping[str, str] = field(default_factory=dict)  # A layout's own folded headings, by our name.

    @property
    def names(self) -> tuple[str, ...]:
        return self.required + self.optional

    def __str__(self) -> str:
        return ",".join(self.required) + (f"[,{','.join(self.optional)}]" if self.optional else "")


@lru_cache(maxsize=4096)
def folded(heading: str) -> str:
    """As headings are compared: "Clôture (EUR)" is "cloture"."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", unaccented(heading[:200].strip())))


def is_adjusted(heading: str) -> bool:
    return bool(_ADJUSTED.search(name := folded(heading))) and "unadj" not in name and len(name) > 6


@lru_cache(maxsize=256)
def _groups(name: str) -> list[frozenset[str]]:
    return [
        frozenset({folded(name)}),
        *(frozenset(group.split()) for group in _NAMES.get(name, "").split("|")),
    ]


def means(heading: str, name: str) -> bool:
    """Whether a heading stands for one of our columns."""
    return any(folded(heading_unit(heading).name) in group for group in _groups(name))


def _ranked(name: str, form: Form) -> list[frozenset[str]]:
    own, *others = _groups(name)
    return [frozenset(form.aliases.get(name, "").split()), own, *others]


def stated_place(name: str, spare: Mapping[int, str], form: Form) -> int | None:
    return next((at for group in _ranked(name, form) for at in spare if folded(spare[at]) in group), None)


def known_headings(form: Form, options: ReadOptions) -> dict[str, str]:
    """Each heading that stands for one of the form's columns, and that column."""
    known = {heading: name for name in form.names for group in _ranked(name, form) for heading in group}
    known |= {folded(name): name for name in form.names}
    return known | {folded(theirs): ours for ours, theirs in options.columns.items()}


def place_of(place: str, header: Sequence[str], wanted: str) -> int:
    """Of the column that a user names, in full or as a message shortened it."""
    wanted = wanted.strip()
    found = [at for at, heading in enumerate(header) if wanted in (heading, _shortened(heading))]
    found = found or [at for at, heading in enumerate(header) if folded(heading) == folded(wanted)]
    if len(found) != 1:
        count = "more than one" if found else "no"
        raise Invalid(f"{place}: there is {count} column {wanted!r}. The header has: {listed(header)}.")
    return found[0]


def _chosen(place: str, header: Sequence[str], form: Form, options: ReadOptions) -> dict[str, int]:
    chosen = {}
    for ours, theirs in options.columns.items():
        if ours not in form.names + form.stated:
            raise Invalid(
                f"{place}: --column {ours}=… names no column of this kind of file, which has {form}."
            )
        chosen[ours] = place_of(place, header, theirs)
        if ours == "close" and is_adjusted(theirs):
            raise adjusted_only(place, theirs)
    return chosen


def match(place: str, header: Sequence[str], form: Form, options: ReadOptions) -> dict[str, int]:
    """Where each of our columns stands in the header."""
    places = _chosen(place, header, form, options)
    ignored = {folded(heading) for heading in options.ignore}
    free = {at: name for at, heading in enumerate(header) if (name := folded(heading)) not in ignored}
    _match(place, header, free, form, places)
    # Then those that end in a unit, such as "Close (CHF)".
    with_units = {at: folded(heading_unit(header[at]).name) for at in free if not header[at].isalnum()}
    _match(place, header, with_units, form, places)
    return places


def _match(
    place: str, header: Sequence[str], free: dict[int, str], form: Form, places: dict[str, int]
) -> None:
    ranked = {name: _ranked(name, form) for name in form.names}
    for rank in range(max(map(len, ranked.values()))):
        for name, groups in ranked.items():
            if name in places or rank >= len(groups):
                continue
            found = [at for at in free if free[at] in groups[rank] and at not in places.values()]
            if len(found) > 1 and free[found[0]] != folded(header[found[0]]) and name not in form.required:
                continue  # The same figure in two units, which we can do without.
            if len(found) > 1:
                first, second = header[found[0]], header[found[1]]
                advice = (
                    "Remove or rename one" if first == second else f"Choose with --column {name}={first!r}"
                )
                raise Invalid(f"{place}: both {first!r} and {second!r} could be the {name} column. {advice}.")
            if found:
                places[name] = found[0]


def unused(
    place: str, spare: Sequence[str], places: dict[str, int], form: Form, options: ReadOptions
) -> list[str]:
    """The headings left out that a user should hear of. A likely misspelling is refused."""
    quiet = _HARMLESS | {folded(heading) for heading in options.ignore}
    absent = {folded(name): name for name in form.names if name not in places}
    surprising = []
    for heading in spare:
        if (name := folded(heading)) in quiet or is_adjusted(heading):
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
    one_day = " For a file of one day, give --date." * (names[0] == "date" and form.kind in ONLY_FOR["date"])
    return Invalid(
        f"{place}: there is no {' or '.join(names)} column. The header has: {listed(header)}. This kind of "
        f"file has {form}; if one is there under another name, give --column {names[0]}=NAME.{one_day}"
    )


def _shortened(heading: str) -> str:
    return heading if len(heading) <= 120 else f"{heading[:80]}…{heading[-39:]}"


def listed(headings: Sequence[str]) -> str:
    return ", ".join(repr(_shortened(heading)) for heading in headings[:15]) + (
        ", …" if len(headings) > 15 else ""
    )
