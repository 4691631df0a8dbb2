"""Files that we write for others."""
