"""Reads and writes rows in bulk, gives them their checksums, and keeps the stored files."""
