"""Revisions: making them, comparing them and undoing them."""
