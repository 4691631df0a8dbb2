"""The trading day: ticks in, a level every 15 seconds."""
