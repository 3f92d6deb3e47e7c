"""The words for a scanned page and its cells."""

import pandas as pd

BOX = ["x0", "y0", "x1", "y1"]
"""The left, top, right and bottom of a place on a page, in pixels."""
KNOWN = ["station", "component", "date", "paper_speed_mm_s", "dpi", "shelf_mark", "volume"]
"""What an archivist may know of a scan."""
SEISMOGRAM_FORM = "seismogram"
"""The name of the built-in form of a page that is a seismogram, and not a table."""


def machine(name: str) -> str:
    """Return the `reader` of the cells that a program read. The brackets tell it from a person's name."""
    return f"<{name}>"


def is_by_hand(cells: pd.DataFrame) -> pd.Series:
    """Tell for each cell whether a person typed it."""
    return ~cells["reader"].str.startswith("<")


def title(scan: pd.Series) -> str:
    """Name a page as messages do: by its file, and from the second page on by its number too."""
    return f"{scan['name']}, page {scan['page']}" if scan["page"] > 1 else str(scan["name"])
