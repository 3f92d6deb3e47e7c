"""The words for a scanned page and its cells."""

import pandas as pd

BOX = ["x0", "y0", "x1", "y1"]


KNOWN = ["station", "component", "date", "paper_speed_mm_s", "dpi", "shelf_mark", "volume"]
"""What an archivist may know of a scan."""


def machine(name: str) -> str:
    """A reader that is no person."""
    return f"<{name}>"


def is_by_hand(cells: pd.DataFrame) -> pd.Series:
    return ~cells["reader"].str.startswith("<")


def title(scan: pd.Series) -> str:
    """For messages."""
    return f"{scan['name']}, page {scan['page']}" if scan["page"] > 1 else str(scan["name"])
