"""Index definitions, and the built-in rulebooks."""
