"""Reads the archive at a revision."""
