"""Simulated facts as files in their clean form."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from indexledger.domain.facts.kinds import Fact, Members, Shareholdings, Tax

# In an order in which they can be imported.
COLUMNS = {
    "instruments": "instrument,market,country,currency,name,listed_on,icb",
    "reference": "date,instrument,attribute,value",
    "shares": "date,instrument,shares",
    "holdings": "date,instrument,holder,fraction,type,on_board,concert",
    "actions": "ex_date,instrument,type,amount,new,held,price,other",
    "prices": "date,instrument,close,volume",
    "rates": "date,series,value",
    "taxes": "from,country,rate",
    "members": "after_close,index,instrument",
    "judgements": "date,type,instrument,reason,index,until",
}


def _rows(fact: Fact, columns: Sequence[str]) -> Iterator[Sequence[object]]:
    match fact:
        case Members():
            yield from ((fact.after_close, fact.index, name) for name in fact.members)
        case Shareholdings():
            for stake in fact.stakes:
                on_board = str(stake.on_board).lower()
                yield (
                    fact.date,
                    fact.instrument,
                    stake.holder,
                    stake.fraction,
                    stake.type,
                    on_board,
                    stake.concert,
                )
        case Tax():
            yield fact.start, fact.country, fact.rate
        case _:
            yield [getattr(fact, column) for column in columns]


def write_facts(facts: Iterable[Fact], folder: Path) -> dict[str, Path]:
    by_kind: dict[str, list[Fact]] = {kind: [] for kind in COLUMNS}
    for fact in facts:
        by_kind[fact.kind].append(fact)
    paths = {kind: folder / f"{kind}.csv" for kind, found in by_kind.items() if found}
    for kind, path in paths.items():
        columns = COLUMNS[kind].split(",")
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(columns)
            writer.writerows(row for fact in by_kind[kind] for row in _rows(fact, columns))
    return paths
