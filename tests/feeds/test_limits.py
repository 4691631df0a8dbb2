import gzip

import pytest

from indexledger.domain.errors import OverLimit
from indexledger.feeds import limits
from indexledger.feeds.files import ReadOptions, read_file, read_ticks
from tests.feeds.samples import CLEAN, zipped

ROWS = CLEAN["prices"].encode()


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(256 * 2**20 + 1)
    with pytest.raises(OverLimit, match="the file is over the limit of 256 MB"):
        read_file("prices", path.name, path)


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(ROWS * 30_000),
        zipped({"p.csv": ROWS * 30_000}),
        zipped({f"{name}.csv.gz": gzip.compress(ROWS + (b" " * 999 + b"\n") * 600) for name in "ab"}),
    ],
    ids=["gzip", "zip", "in sum"],
)
def test_an_archive_that_unpacks_past_the_limit_is_refused(monkeypatch, data):
    monkeypatch.setattr(limits, "TABLES", limits.Limits(file=2**20, unpacked=2**20))
    with pytest.raises(OverLimit, match="unpacked size"):
        read_file("prices", "p", data)


def test_archives_may_not_nest_for_ever():
    with pytest.raises(OverLimit, match="nested"):
        read_file("prices", "p", gzip.compress(gzip.compress(gzip.compress(ROWS))))


def test_a_line_over_the_limit_is_refused():
    long = b"1," * 2**19 + b"1\n"
    with pytest.raises(OverLimit, match="line 4"):
        read_file("prices", "p", ROWS + long)
    with pytest.raises(OverLimit, match="line 2"):
        list(read_ticks("t", b"time,price\n" + long * 9, ReadOptions(), str).batches())


def test_too_many_rows_are_refused():
    with pytest.raises(OverLimit, match="5,000,000 rows"):
        read_file("prices", "p", ROWS + b"\n" * 5_000_000)
