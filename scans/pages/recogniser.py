"""What the reading of a page asks of a text recogniser."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

Frame = dict[str, float]
"""The chance of each character at one place along a line. The empty string stands for none."""


class Recogniser(Protocol):
    name: str
    """The name that is stored with each cell that it reads."""

    def frames(self, images: Sequence[np.ndarray]) -> list[list[Frame]]:
        """Return the frames of each line of dark writing on white, evenly spaced from its left edge to its right.

        A character may last for several frames, so a double one has a frame of none between, as in CTC.
        """
