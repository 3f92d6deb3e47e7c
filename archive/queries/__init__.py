"""Reads the archive's tables as they stood at a revision. Nothing here writes."""
