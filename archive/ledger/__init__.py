"""Loads the statements and decisions behind some records, and works out the rows that a change to them needs."""
