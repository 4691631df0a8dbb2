"""Corrections: propose, replay, decide, apply."""
