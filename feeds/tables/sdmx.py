"""Time series in XML, as the rows of SDMX CSV: SDMX in its generic and compact forms, and the ECB's own."""

import io
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException, sax

from indexledger.domain.errors import Invalid, OverLimit
from indexledger.feeds.cells.numbers import Stored
from indexledger.feeds.limits import check_size
from indexledger.feeds.tables.grids import Grid, Row

DEEPEST = 20
_KEPT = ("KEY", "TIME_PERIOD", "OBS_VALUE", "OBS_STATUS", "CURRENCY", "CURRENCY_DENOM", "UNIT", "UNIT_MULT")
_DIMENSIONS_END = ("TIME_FORMAT", "COLLECTION", "DECIMALS", "TITLE", "TITLE_COMPL", "SOURCE_AGENCY", "UNIT")


class _Observations(ContentHandler):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.rows: list[Row] = [_KEPT]
        self.lines = [1]
        self._name = name
        self._open: list[str] = []
        self._series: dict[str, str] = {}
        self._observation: dict[str, str] = {}

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        tag, given = name.rpartition(":")[2], dict(attrs.items())
        self._open.append(tag)
        if len(self._open) > DEEPEST:
            raise OverLimit(f"{self._name}: its elements are nested more than {DEEPEST} deep.")
        if tag == "Series":
            names = list(given)
            key = names[
                : min((names.index(end) for end in _DIMENSIONS_END if end in given), default=len(names))
            ]
            self._series = given | {"KEY": ".".join(given[dimension] for dimension in key)}
        elif tag == "Obs":
            self._observation = given
        elif tag == "Value" and "Group" not in self._open:
            value = given.get("value", "")
            if "SeriesKey" in self._open and len(key_so_far := self._series.get("KEY", "")) < 200:
                self._series["KEY"] = f"{key_so_far}.{value}".lstrip(".")
            if (concept := given.get("id") or given.get("concept")) in _KEPT:
                (self._observation if "Obs" in self._open else self._series)[concept] = value
        elif tag in ("ObsDimension", "ObsValue"):
            self._observation["OBS_VALUE" if tag == "ObsValue" else "TIME_PERIOD"] = given.get("value", "")
        elif tag == "Cube" and "time" in given:
            self._series = {"TIME_PERIOD": given["time"]}
        elif tag == "Cube" and "currency" in given:
            self._add({"KEY": f"EXR.D.{given['currency']}.EUR.SP00.A", "OBS_VALUE": given.get("rate", "")})

    def characters(self, content: str) -> None:
        if self._open[-2:] == ["Obs", "Time"]:  # SDMX 2.0.
            self._observation["TIME_PERIOD"] = (self._observation.get("TIME_PERIOD", "") + content)[:100]

    def endElement(self, name: str) -> None:
        if self._open.pop() == "Obs":
            self._add(self._observation)

    def _add(self, observation: dict[str, str]) -> None:
        cells = {name: observation.get(name) or self._series.get(name, "") for name in _KEPT}
        self.rows.append(tuple((cells | {"OBS_VALUE": Stored(cells["OBS_VALUE"])}).values()))
        self.lines.append(self._locator.getLineNumber() or 0)  # type: ignore[attr-defined]
        check_size(self._name, len(self.rows), 0)


def sdmx_grid(name: str, data: bytes) -> Grid:
    observations = _Observations(name)
    try:
        sax.parse(io.BytesIO(data.lstrip()), observations, forbid_dtd=True)
    except SAXParseException as problem:
        raise Invalid(
            f"{name}, line {problem.getLineNumber()}: the XML is damaged or cut short "
            f"({problem.getMessage()}). Fetch it again."
        ) from None
    except (DefusedXmlException, LookupError, ValueError):
        raise Invalid(
            f"{name}: XML with a DOCTYPE or a rare encoding is not read. Download it as CSV."
        ) from None
    if len(observations.rows) == 1:
        raise Invalid(
            f"{name}: this XML holds no observations in SDMX or the ECB's form. Download it as CSV."
        )
    return Grid(name, observations.rows, observations.lines, understanding=["format: XML"])
