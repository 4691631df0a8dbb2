"""What comes from outside, and whether it can be right in itself."""
