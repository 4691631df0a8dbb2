"""How trades are stored, found and read back."""
