"""Series derived from a price index."""
