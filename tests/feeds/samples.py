"""Small files, and short ways to read them."""

import io
import zipfile
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from indexledger.domain.errors import Refusal
from indexledger.domain.facts.kinds import Instrument
from indexledger.feeds.files import ReadOptions, read_file, read_ticks

CLEAN = {
    "instruments": "instrument,market,country,currency,isin,name,listed_on\n"
    "PHIA.AS,XAMS,NL,EUR,NL0000009538,Philips,2001-03-15\n",
    "prices": "date,instrument,close,volume\n2020-06-26,A,1355.9,91048\n2020-06-29,B,40.719,\n",
    "actions": "ex_date,instrument,type,amount,new,held,price,other,fungible\n"
    "2020-06-26,A,dividend,0.85,,,,,\n2020-06-29,B,rights,,1,4,70,,false\n",
    "rates": "date,series,value\n2020-06-26,EURIBOR3M,-0.403\n2020-06-29,ECB:USD,1.1284\n",
    "shares": "date,instrument,shares,free_float\n2020-06-26,A,471236629,0.8\n",
    "holdings": "date,instrument,holder,fraction,type\n2020-06-26,A,X,0.12,\n2020-06-26,A,Y,0.05,insider\n",
    "members": "after_close,index,instrument\n2020-06-19,BEL20,B\n2020-06-19,BEL20,A\n",
    "taxes": "from,country,rate\n2016-01-01,BE,0.27\n",
    "reference": "date,instrument,attribute,value\n2020-06-26,A,delisted,true\n",
    "composition": "after_close,index,instrument,weight\n2020-06-19,I,B,0.75\n2020-06-19,I,A,0.25\n",
    "review": "effective,index,instrument,shares,capping\n2020-06-19,I,A,1000,0.5\n",
    "judgements": "date,type,instrument,reason,until\n2020-06-26,exclude,A,Under inquiry,2020-09-01\n",
    "calendar": "date,market,open,opens_at\n2020-06-26,XAMS,false,\n2020-06-29,XAMS,true,10:30\n",
    "levels": "date,series,level\n2020-06-26,CAC,4909.64\n2020-06-29,CAC,4945.46\n",
    "endings": "series,after_close,reason\nI,2020-06-26,Nothing tracks it\n",
    "policy": "from,case,outcome,approver,max_age\n2020-06-26,any,restate,operations,2\n"
    "2020-06-26,,forward,design,\n",
}


ALFA_ISIN, BETA_ISIN, OTHER_ISIN = "NL0000000016", "NL0000000024", "NL0000000032"


class MadeUpRecord:
    """Five companies that do not exist."""

    instruments = (
        Instrument("ALFA", "XAMS", "NL", "EUR", ALFA_ISIN),
        Instrument("BETA", "XAMS", "BE", "EUR", BETA_ISIN),
        Instrument("LOND", "XLON", "GB", "GBX"),
        Instrument("TOKI", "XTKS", "JP", "JPY"),
        Instrument("YORK", "XNYS", "US", "USD"),
    )

    def listings(self, name):
        return [each for each in self.instruments if name and name in (each.instrument, each.isin)]

    def changes(self, instrument):
        return ()

    def is_passed_on(self, name):
        return False

    def zone(self, market):
        zones = {"XAMS": "Europe/Amsterdam", "XTKS": "Asia/Tokyo", "XNYS": "America/New_York"}
        return zones.get(market, "")


RECORD = MadeUpRecord()


def table(*lines):
    return "".join(f"{line}\n" for line in lines)


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def filing(content, kind="prices", name="A.csv", withdraw=False, record=None, **options):
    [only] = read_file(
        kind, name, as_bytes(content), ReadOptions(**options), withdraw=withdraw, record=record
    )
    return only


def facts(content, kind="prices", **options):
    return [entry.fact for entry in filing(content, kind, **options).entries]


def closes(content, **options):
    return [fact.close for fact in facts(content, **options)]


def figures(content, kind="prices", **options):
    """Each close or rate as "ALFA 01-02 10.5", read against the made-up record."""
    read = facts(content, kind, record=RECORD, **options)
    return sorted(
        f"{fact.key} {fact.date:%m-%d} {fact.close if kind == 'prices' else fact.value}" for fact in read
    )


def told(content, kind="prices", **options):
    return "\n".join(filing(content, kind, record=RECORD, **options).warnings)


def tick_file(content, **options):
    """Its batches, and its warnings."""
    file = read_ticks(
        "A.csv", as_bytes(content), ReadOptions(**options), lambda _: "Europe/Amsterdam", RECORD
    )
    return list(file.batches()), "\n".join(file.warnings)


def refusal(content, kind="prices", **options):
    with pytest.raises(Refusal) as caught:
        filing(content, kind, **options)
    return str(caught.value)


def decimals(text):
    return [Decimal(word) for word in text.split()]


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, shown_as in (formats or {}).items():
            sheet[cell].number_format = shown_as
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def parquet(**columns):
    pq.write_table(pa.table(columns), buffer := io.BytesIO())
    return buffer.getvalue()
