"""What a user can say about a file that the file cannot say for itself. Each is a command-line flag."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from indexledger.domain.errors import Invalid

_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}
ONLY_FOR = {
    "split_adjusted": ("prices", "actions"),
    "type": ("actions",),
    "ratio": ("prices", "actions"),
    "date": ("prices", "shares", "holdings", "reference", "members", "composition", "review"),
    "country": ("instruments",),
}


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """None and "" both mean: work it out from the file."""

    instrument: str | None = None
    index: str | None = None
    series: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    timezone: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # Our name, and the file's.
    ignore: Sequence[str] = ()  # Headings of columns to leave out.
    where: Sequence[str] = ()  # COLUMN=VALUE.
    skip_unknown: bool = False
    split_adjusted: bool = False
    type: str | None = None
    ratio: str | None = None
    date: str | None = None
    country: str | None = None

    @property
    def separator(self) -> str:
        return _DELIMITERS.get((self.delimiter or "").lower(), self.delimiter or "")

    def check(self, kind: str) -> None:
        for name, kinds in ONLY_FOR.items():
            if getattr(self, name) and kind not in kinds:
                raise Invalid(
                    f"--{name.replace('_', '-')} is for a file of {' or '.join(kinds)}, not of {kind}."
                )
        if self.decimal not in (None, "", ".", ","):
            raise Invalid(f"--decimal is '.' or ',', not {self.decimal!r}.")
        if self.date_order not in (None, "", "dmy", "mdy", "ymd"):
            raise Invalid(f"--date-order is dmy, mdy or ymd, not {self.date_order!r}.")
        if len(self.separator) > 1 or not self.separator.isascii() or self.separator in tuple('"\r\n\0'):
            raise Invalid(f"--delimiter is one character such as ';', or 'tab', not {self.delimiter!r}.")
        if self.encoding:
            try:
                "a".encode(self.encoding)  # Turns down codecs that are not for text.
                codecs.getincrementaldecoder(self.encoding)
            except (LookupError, ValueError):
                raise Invalid(f"--encoding {self.encoding!r} is not known. Try utf-8 or cp1252.") from None
        if self.ratio not in (None, "", "new:held", "held:new"):
            raise Invalid(f"--ratio is new:held or held:new, not {self.ratio!r}.")
        for condition in self.where:
            if not all(condition.partition("=")[:2]):
                raise Invalid(f"--where is COLUMN=VALUE, as in SERIES=EQ, not {condition!r}.")
        if self.timezone:
            time_zone(self.timezone)


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise Invalid(f"time zone {name!r} is not known. Give --timezone like Europe/Amsterdam.") from None
