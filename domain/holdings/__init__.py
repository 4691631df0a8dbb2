"""What an index holds, and what that is worth."""
