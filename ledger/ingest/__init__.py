"""The way of a trade into the log, from a feed or a file."""
