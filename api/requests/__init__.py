"""What handlers share: checking fields, paging, uploads and writing once."""
