"""Commands that load data, run the day and correct it."""
