"""What subscribers get: the log's published events, chosen and packed into messages."""
