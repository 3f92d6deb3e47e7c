"""What a reader of waveforms returns."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np


class Trace(NamedTuple):
    """The evenly spaced samples of one channel."""

    station: str
    channel: str
    start_us: int
    sampling_hz: float
    samples: np.ndarray
    notes: Mapping[str, object]

    def time_us(self, sample: int) -> int:
        return self.start_us + round(sample * 1e6 / self.sampling_hz)


def channel_name(location: str | None, code: str) -> str:
    """Name a channel: `BHZ`, or with a location code `00.BHZ`."""
    return f"{location}.{code}" if location and location != "--" else code
