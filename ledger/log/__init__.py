"""Durable, append-only, hashed storage of events."""
