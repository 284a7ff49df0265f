"""Plant descriptions, shipped or the user's."""
