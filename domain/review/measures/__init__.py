"""The figures that a review takes of each company."""
