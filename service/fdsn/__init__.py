"""The FDSN web services for events (1.2) and stations (1.1)."""
