"""Periodic reviews: dates, measures, selection and weights."""
