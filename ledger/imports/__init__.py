"""The way of a file's facts into the log."""
