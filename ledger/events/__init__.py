"""Events, and how they map to their stored form."""
