"""The steps of an index's day. Each turns its state and the facts into events."""
