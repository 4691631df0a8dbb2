"""Compares a file's facts with the record, checks them, and appends them to the log."""
