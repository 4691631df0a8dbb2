"""From bytes to text: byte-order marks, UTF-16 and Windows code pages."""

import codecs
import re

from indexledger.domain.errors import Invalid

WINDOWS = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")


def encoding_of(start: bytes, chosen: str | None, *, whole: bool) -> str:
    """A byte-order mark wins over the user's choice: it cannot be there by chance."""
    if marked := next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None):
        return marked
    if chosen:
        return chosen
    sample = start[:4096]
    for encoding, high_bytes in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and sample.count(0) < 0.6 * len(sample):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start, whole)
    except UnicodeDecodeError:
        return "utf-8" if _UTF8_LETTER.search(start) else WINDOWS
    return "utf-8"


def undecodable(name: str, line: int, encoding: str) -> Invalid:
    return Invalid(
        f"{name}, line {line}: this is not {encoding.removesuffix('-sig')} text. "
        "Save the file as UTF-8, or name its encoding, as in --encoding cp1252."
    )


def not_text(name: str, line: int) -> Invalid:
    return Invalid(f"{name}, line {line}: this is not text. Save the table as CSV, xlsx or Parquet.")


def guess_warning(name: str) -> str:
    return (
        f"{name}: it is not UTF-8, and was read as Windows-1252 (Western European). "
        "If accented letters come out wrong, give --encoding."
    )


def decode(name: str, data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeError as problem:
        raise undecodable(name, data.count(b"\n", 0, getattr(problem, "start", 0)) + 1, encoding) from None
    text = text.rstrip("\x1a")  # The end-of-file mark of old Windows tools.
    if "\0" in text:
        raise not_text(name, text.count("\n", 0, text.index("\0")) + 1)
    return text.replace("\ufeff", "")
