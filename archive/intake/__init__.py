"""Stores what sources say, as their differences from what the archive holds. `store` is the way in."""
