"""How much a file may ask of the machine. Each limit is far above any real bulletin."""

FILE_BYTES = 1 << 30
LINE_CHARACTERS = 100_000
XML_DEPTH = 64
WORKBOOK_BYTES = 1 << 29
"""The limit holds for the unpacked workbook, and again for its cells as text."""
WORKBOOK_ROWS = 1 << 20
"""A spreadsheet program allows no more rows than this."""
FORM_BYTES = 1 << 20
