"""Scanned paper: `pages` reads tables, `seismograms` traces drum sheets, and `editing` changes a page's cells."""

REVIEW, ANSWER, LABEL = "review", "should read", "cell id"
"""The format of a review sheet, and the two headings by which such a sheet is recognised."""
_SIGNATURES = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"%PDF-")


def is_image(start: bytes) -> bool:
    """Tell from its first eight bytes whether a file is a PNG, JPEG, TIFF or PDF."""
    return start.startswith(_SIGNATURES)
