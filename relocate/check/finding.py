"""What a check reports."""

from typing import NamedTuple

from ...catalogue.statuses import FindingKind
from ...messages import Message

LEAST_S = 0.1
"""The smallest discrepancy that is worth looking up on the paper."""


class Finding(NamedTuple):
    reading: int
    """The id of the reading at fault, or of the first of several, for its source line."""
    reason: Message
    kind: FindingKind
    suggested: str | None = None
    """The value that the likely slip points to, as `amend` takes it."""
    whole_event: bool = False
