"""From any saved table to a header and rows of text."""
