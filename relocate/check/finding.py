"""What a check reports."""

from typing import NamedTuple

LEAST_S = 0.1
"""A smaller discrepancy is not worth a walk to the shelves."""


class Finding(NamedTuple):
    reading: int
    """The id of the reading at fault, or of the first of several, for its source line."""
    reason: str
    kind: str
    suggested: str | None = None
    """The value that the likely slip points to, as `amend` takes it."""
    whole_event: bool = False
