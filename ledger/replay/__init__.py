"""Calculating recorded days again on other facts, and recording what differs."""
