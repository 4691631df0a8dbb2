"""Trades, and the levels that they give every 15 seconds."""
