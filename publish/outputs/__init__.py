"""Writes files for the user, whole or not at all, and never over another person's file."""
