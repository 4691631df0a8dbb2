"""Who a review selects: universe, screens, ranking and places."""
