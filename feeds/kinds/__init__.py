"""From columns to facts, for each kind of file."""
