"""The commands. Each module registers its own."""
