"""Typed and scanned tables, whose columns are told by their headings or by a form."""
