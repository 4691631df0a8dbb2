"""Running indices day by day, on request or by the clock."""
