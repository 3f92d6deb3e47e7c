"""What storing, reading and tracing scans return."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..errors import Fault
from .receipts import Receipt


@dataclass(eq=False, repr=False, kw_only=True)
class Shelved(Receipt):
    """The receipt of storing scans."""

    images: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that is now in the archive, by its path."""
    faults: list[Fault] = field(default_factory=list)
    """Why files were refused. They do not hold up the others."""

    @property
    def pages_added(self) -> int:
        return self.changes.get("scan", {}).get("added", 0)

    @property
    def pages_changed(self) -> int:
        """How many pages were stored already, and now have another description."""
        return self.changes.get("scan", {}).get("changed", 0)

    def __repr__(self) -> str:
        return _with_faults(super().__repr__(), self.faults)


@dataclass(eq=False, repr=False, kw_only=True)
class Tables(Receipt):
    """The receipt of reading the tables on scanned pages."""

    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each cell's row, column, text, confidence and box in pixels, and whether it needs `review`."""
    faults: list[Fault] = field(default_factory=list)
    """Why files or pages could not be read. They do not hold up the others."""

    @property
    def saved(self) -> Receipt:
        """The receipt itself, which the first release kept under this name."""
        return self

    def __repr__(self) -> str:
        return _with_faults(super().__repr__(), self.faults)


@dataclass(eq=False, repr=False, kw_only=True)
class Traced(Receipt):
    """The receipt of tracing a paper seismogram."""

    points: pd.DataFrame
    """Each line's pixels in drawing order, with their seconds and whether they were guessed."""
    picks: pd.DataFrame
    """The proposed earthquakes, each with its P, S, largest swing and any doubt."""
    summary: dict[str, Any]
    """What was measured on the sheet, such as the number of lines and the spacing of the time marks."""

    @property
    def saved(self) -> Receipt:
        """The receipt itself, which the first release kept under this name."""
        return self


def _with_faults(receipt: str, faults: list[Fault]) -> str:
    return "\n".join([receipt, *(f"Error: {fault}" for fault in faults)])
