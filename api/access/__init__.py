"""Who may record what, and who may see what."""
