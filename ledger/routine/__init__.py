"""The daily routine: what each index still needs today, its trial close, and its deliveries."""
