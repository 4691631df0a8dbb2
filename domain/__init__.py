"""The index rules, as pure functions over frozen values."""
