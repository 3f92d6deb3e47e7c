"""Scanned paper: `pages` reads tables, `records` traces seismograms, and the rest keeps what they propose."""

REVIEW, ANSWER, LABEL = "review", "should read", "cell id"
"""The format of a review sheet, and the headings that it is known by."""
_SIGNATURES = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"%PDF-")


def is_image(start: bytes) -> bool:
    return start.startswith(_SIGNATURES)
