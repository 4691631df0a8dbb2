"""The reports that an index's clients get: the factsheet, the attribution and the pro-forma file."""
