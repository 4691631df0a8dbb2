"""The checks between an input and a published level, and the alerts that they raise."""
