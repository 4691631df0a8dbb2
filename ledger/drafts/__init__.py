"""Long work is drafted outside the write lock, and lands in a short commit."""
