"""The ECB's data portal, and SDMX CSV, which other central banks also give."""

from collections.abc import Set

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.numbers import is_null
from indexledger.feeds.tables.body import Body
from indexledger.feeds.tables.grids import Grid
from indexledger.feeds.tables.headings import folded, listed
from indexledger.feeds.vendors.layout import Layout, having

_NOT_DIMENSIONS = {"dataflow", "structure", "structureid", "structurename", "action", "lastupdate", "date"}


def _code(text: str) -> str:
    """With labels, a heading is "FREQ: Frequency" and a cell "D: Daily"."""
    return text.partition(":")[0].strip()


def _is_sdmx(headings: Set[str]) -> bool:
    return all(any(name.startswith(start) for name in headings) for start in ("timeperiod", "obsvalue"))


def _label_series(grid: Grid, body: Body) -> None:
    """Gives each row its series' key, with the unit."""
    body.header = list(map(_code, body.header))

    def codes(names: str) -> list[str]:
        return list(map(_code, body.cells(body.find(names))))

    for power, line in zip(codes("unitmult"), body.lines, strict=True):
        if power not in ("", "0"):
            raise Invalid(f"{grid.place(line)}: UNIT_MULT is {power[:20]!r}, and that of a rate is 0.")
    keys = codes("key serieskey")
    if not any(keys):
        before = map(folded, body.header[: body.find("timeperiod")])
        dimensions = [codes(name) for name in before if name not in _NOT_DIMENSIONS] or [keys]
        keys = [".".join(filter(None, parts)) for parts in zip(*dimensions, strict=True)]
    labels = []
    for key, unit, currency, base in zip(
        keys, codes("unit"), codes("currency"), codes("currencydenom"), strict=True
    ):
        if currency and base and f"{currency}.{base}" not in key:
            key = f"{key}.{currency}.{base}".lstrip(".")
        labels.append(f"{key} (%)" if unit.startswith("PC") else key)
    statuses = zip(codes("action"), codes("obsstatus obsflag"), strict=True)
    body.add("status", ["deleted" if action == "D" else status for action, status in statuses])
    body.add("label", labels)


def _drop_remarks(grid: Grid, body: Body) -> None:
    """The period repeats the date, and a status or comment may follow each series."""
    names = list(map(folded, body.header))
    remarks = [at for at, name in enumerate(names) if "obsstatus" in name or "obscomment" in name]
    said = {cell for at in remarks for cell in body.cells(at) if not is_null(cell)}
    if unusual := sorted(cell for cell in said if cell != "A" and "normal" not in cell.lower()):
        grid.warnings.append(f"{grid.name}: some values are marked {listed(unusual)}.")
    body.drop_columns([at for at, name in enumerate(names) if name == "timeperiod" or at in remarks])


SDMX = Layout(
    "SDMX",
    ("rates",),
    _is_sdmx,
    aliases={"date": "timeperiod", "value": "obsvalue"},
    amend=_label_series,
    complete=True,
)
PORTAL = Layout(
    "ECB data portal", ("rates", "prices", "levels"), having("date timeperiod"), amend=_drop_remarks
)
