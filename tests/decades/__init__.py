"""One simulated index through 25 years of change, against arithmetic that shares no code with the rules."""
