"""One module for each format. They never change once released."""
