"""The settings that a rulebook gives an index."""
