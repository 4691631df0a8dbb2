"""The pages on which operations run the day."""
