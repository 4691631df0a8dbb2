"""Reads one file of closes by rows or in columns, whatever its size."""

from unittest import mock

from indexledger.feeds import files
from indexledger.feeds.closes import sources


def read(data, in_columns, options=None, name="prices.csv", record=None):
    """In small batches, and with a sample of three rows, so that a short file has a rest."""
    with (
        mock.patch.object(files, "_is_long", return_value=in_columns),
        mock.patch.multiple(sources, BYTES_AT_ONCE=400, CELLS_AT_ONCE=20, SAMPLE_CELLS=1),
    ):
        return files.read_file("prices", name, data, options or files.ReadOptions(), record=record)
