"""Rows and files as bytes: moving them in bulk, sealing them, checking them and copying them."""
