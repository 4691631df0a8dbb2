"""Reads a long, plain file of closes in columns, with no object for each row."""
