"""Accounts for the catalogue: what changed, who changed it, and where its sources disagree."""
