"""Measures the input checks on simulated markets: the errors that they catch, and their false alarms."""
