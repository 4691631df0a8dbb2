"""Questions that take more than one projection to answer."""
