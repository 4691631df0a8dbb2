"""Vendors' own layouts."""
