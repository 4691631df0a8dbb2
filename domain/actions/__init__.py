"""What corporate actions do to holdings and prices."""
