"""Dates as people write them. The order of day and month is decided for a whole column."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta, timezone
from typing import NamedTuple

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
PIVOT = 69  # A two-digit year from here on is in the 1900s, as in POSIX.

_MONTH_NAMES = (
    "jan january januari janv janvier januar janner",
    "feb february februari fev fevr fevrier februar febr",
    "mar march mrt maart mars marz maerz mrz",
    "apr april avr avril",
    "may mei mai",
    "jun june juni juin",
    "jul july juli juil juillet",
    "aug august augustus aou aout",
    "sep sept september septembre",
    "oct october okt oktober octobre",
    "nov november novembre",
    "dec december decembre dez dezember",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_CLOCK = re.compile(
    r"(?:t|,? +)(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<part>\d{1,9}))?)? ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|utc|gmt|cet|cest|[-+]\d\d(?::?[0-5]\d)?)?$"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 60, "cest": 120}
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)|[a-z]{3,7}(?:day|dag|tag|di)|mittwoch)\.?,? +")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]) ?(\d\d?)\2 ?(\d\d?)|(\d{4})()(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_NAME = re.compile(r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?[-/. ]*(?P<m>[a-z]+)[-/., ]*(?P<y>\d{4}|\d\d)")
_NAME_DAY = re.compile(r"(?P<m>[a-z]+)[-/. ]*(?P<d>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<y>\d{4}|\d\d)")
_YEAR_NAME = re.compile(r"(?P<y>\d{4})[-/. ](?P<m>[a-z]+)[-/. ]+(?P<d>\d\d?)")


class Clock(NamedTuple):
    seconds: int
    nanoseconds: int
    offset: int | None  # Minutes east of UTC.

    def on(self, day: date) -> datetime:
        zone = timezone(timedelta(minutes=self.offset or 0))
        return datetime.combine(day, time(), zone) + timedelta(seconds=self.seconds)


def unaccented(text: str) -> str:
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def split_clock(cell: str) -> tuple[str, Clock | None]:
    """The date's text, and the time of day if a valid one follows it."""
    text = " ".join(unaccented(cell[:80]).split())
    found = _CLOCK.search(text)
    if not found:
        return text, None
    hour, minute, second = int(found["h"]), int(found["m"]), int(found["s"] or 0)
    if hour > (12 if found["half"] else 23) or minute > 59 or second > 59:
        return text, None
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "pm" else 0)
    offset = _ZONES.get(zone := found["zone"])
    if zone and offset is None:
        offset = (int(zone[1:3]) * 60 + int(zone[3:].lstrip(":") or 0)) * (-1 if zone[0] == "-" else 1)
        if abs(offset) > 14 * 60:
            return text, None
    nanoseconds = int((found["part"] or "").ljust(9, "0"))
    return text[: found.start()], Clock(hour * 3600 + minute * 60 + second, nanoseconds, offset)


def _date(year: str, month: str, day: str) -> date | None:
    century = 0 if len(year) == 4 else 1900 if int(year) >= PIVOT else 2000
    try:
        return date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None


def readings(text: str) -> dict[str, date]:
    """The date under each order that can read it. Where the order does not matter, all give the same."""
    text = _WEEKDAY.sub("", text)
    if found := _YEAR_LAST.fullmatch(text):
        first, separator, second, last = found.groups()
        days = {"dmy": _date(last, second, first), "mdy": _date(last, first, second)}
        if separator == "-" and len(text) == 8 and len(last) == 2:
            days["ymd"] = _date(first, second, last)
        return {order: day for order, day in days.items() if day}
    day = None
    if found := _YEAR_FIRST.fullmatch(text):
        year, _, month, number = (part for part in found.groups() if part is not None)
        day = _date(year, month, number)
    elif found := _DAY_NAME.fullmatch(text) or _NAME_DAY.fullmatch(text) or _YEAR_NAME.fullmatch(text):
        day = _date(found["y"], found["m"], found["d"])
    return dict.fromkeys(ORDERS, day) if day else {}


def cell_readings(cell: str) -> dict[str, date]:
    return readings(split_clock(cell)[0])


def is_date(cell: str) -> bool:
    return bool(cell_readings(cell))


class Orders:
    """Which orders of day and month the dates seen so far leave open."""

    def __init__(self, chosen: str | None = None) -> None:
        self.left = [chosen] if chosen else list(ORDERS)
        self.reason = f"--date-order {chosen}" if chosen else ""
        self._doubts: dict[frozenset[str], tuple[str, int, dict[str, date]]] = {}

    def add(self, cell: str, line: int, days: dict[str, date]) -> str | None:
        """Takes in one date, and says what is wrong with it, if anything."""
        if not days:
            serial = re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", cell)
            advice = "Format the spreadsheet's column as dates" if serial else "Write it like 2024-01-31"
            return f"{cell[:60]!r} is not a date. {advice}."
        left = [order for order in self.left if order in days]
        if not left:
            return f"{cell!r} does not fit the order of {self.reason}. Write the whole column in one way."
        if left != self.left:
            self.left, self.reason = left, f"{cell!r} on line {line}"
        for one in left:
            for other in left:
                if days[one] != days[other]:
                    self._doubts.setdefault(frozenset((one, other)), (cell, line, days))
        return None

    def doubt(self) -> tuple[int, str] | None:
        """The first date that the orders still open would read differently."""
        for pair, (cell, line, days) in self._doubts.items():
            if pair <= set(self.left):
                ways = " or ".join(f"{days[order]} (--date-order {order})" for order in self.left)
                return line, f"{cell!r} can be {ways}, and the file does not settle it. Give one of them."
        return None
