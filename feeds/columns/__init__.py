"""From a table's text to columns of values."""
