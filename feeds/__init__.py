"""Readers of users' files, and a seeded market simulator."""
