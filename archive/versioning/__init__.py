"""Revisions: making and naming them, verifying them, and copying them to another archive."""
