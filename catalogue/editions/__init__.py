"""Matches a new edition of a source with the old one, and weighs whether it is one. Nothing here knows a database."""
