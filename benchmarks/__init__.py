"""Every speed target, measured beside its baseline."""
