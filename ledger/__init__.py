"""The event log and the commands that append to it."""
