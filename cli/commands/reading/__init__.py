"""Commands that read, export and audit."""
