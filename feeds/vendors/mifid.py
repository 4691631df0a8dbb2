"""MiFID post-trade files, and the codes of the Market Model Typology (MMT) that mark their trades.

A code stands for a trade's condition, or for `cancelled` or `amended`.
"""

from indexledger.feeds.vendors.layout import Layout, having


def _codes(**meanings: str) -> dict[str, str]:
    return {code: meaning for meaning, codes in meanings.items() for code in codes.split()}


MECHANISMS = _codes(
    regular="1 LB CLOB",
    auction="5 PA PATS",
    dark="3 DB",
    off_book="2 4 6 7 8 QB OB RQ AH QDTS RFQT HYBR OTHR VOIC",
)
MODES = _codes(
    regular="2 3 CT AC COTR MACT",
    auction="1 O K I U UA OA CA IA SOAU SCAU SIAU UAUC UDUC",
    after_hours="4 OT OMST",
    off_book="5 6 7 P ON OF SI OD TROE TROF TRSI ODAU",
)
FLAGS = _codes(
    cancelled="CANC",
    amended="AMND",
    dark="RFPT",
    off_book="NLIQ OILQ PRIC NEGO BENC NPFT TNCP PORT CONT DUPL SDIV RPRI SIZE ILQD TPAC XFPH",
    regular="ALGO ACTX LRGS PLAI P",
)
MODIFICATIONS = _codes(cancelled="CANC C", amended="AMND A", regular="NEWT NEW N")
_WAIVERS = _codes(off_book="N 1 2 3 4 5 6") | FLAGS
_BENCHMARKS = _codes(off_book="B", dark="S") | FLAGS
_CATEGORIES = _codes(dark="D DARK", regular="R RPRI", off_book="Z Y TPAC XFPH")

# By folded heading: the codes of a column, and what a code means that is not among them.
COLUMNS = {
    **dict.fromkeys(("mmtmarketmechanism", "marketmechanism", "tradingsystem"), (MECHANISMS, "off_book")),
    **dict.fromkeys(("mmttradingmode", "tradingmode", "tradingsystemphase"), (MODES, "regular")),
    **dict.fromkeys(
        ("mmtmodificationindicator", "modificationindicator", "mmtmodificationind"),
        (MODIFICATIONS, "regular"),
    ),
    **dict.fromkeys(("mmtnegotiationindicator", "negotiationindicator"), (_WAIVERS, "regular")),
    **dict.fromkeys(("mmtbenchmarkindicator", "benchmarkindicator"), (_BENCHMARKS, "regular")),
    **dict.fromkeys(("mmttransactioncategory", "transactioncategory"), (_CATEGORIES, "regular")),
    **dict.fromkeys(
        ("mmtcontributiontoprice", "mmtcontingenttransactionindicator", "mmtspecialdividendindicator"),
        (FLAGS | _codes(off_book="N T J E"), "regular"),
    ),
    "mmtduplicativeindicator": (FLAGS | {"1": "off_book"}, "regular"),
}
# One column may hold them all, as a string with a place for each.
STRING_HEADINGS = ("mmt", "mmtflag", "mmtflags")
STRING_PLACES = {
    0: "marketmechanism",
    1: "tradingmode",
    2: "transactioncategory",
    3: "negotiationindicator",
    5: "modificationindicator",
    6: "benchmarkindicator",
}
NOT_MONEY = frozenset({"PERC", "YIEL", "BAPO"})  # Price notations.

POST_TRADE = Layout(
    "MiFID post-trade",
    ("ticks",),
    having("mifidprice", "tradingdateandtime", "tradingdatetime publicationdatetime"),
    aliases={
        "time": "tradingdatetime tradingdateandtime",
        "instrument": "mifidinstrumentid instrumentidentificationcode",
        "price": "mifidprice",
        "size": "mifidquantity",
        "trade_id": "tradeuniqueidentifier transactionidentificationcode mifidexecutionid tvtic",
        "currency": "mifidcurrency",
        "market": "venue venueofexecution",
    },
    assumes={"timezone": "UTC"},
    complete=True,
)
