"""Verification, checkpoints and their keys."""
