"""Verification, checkpoints and evidence packs."""
