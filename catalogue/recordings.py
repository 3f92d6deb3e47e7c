"""The waveforms of one revision, read when they are asked for."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..earth.arrays import Flags
from .times import microseconds
from .waveform_samples import decoded

CALIBRATION = "calibration"
"""The note that has the factor from a waveform's header, on the waveform and on the channel's epoch made from it."""
_JOINED_WITHIN = 0.2
"""A waveform continues another if it starts within this fraction of a sample of the other's end."""


@dataclass(frozen=True, eq=False)
class Segment:
    """A part of one channel's waveform that has no gap."""

    start_us: int
    sampling_hz: float
    samples: np.ndarray
    clipped: Flags

    @property
    def end_us(self) -> float:
        return self.start_us + len(self.samples) * 1e6 / self.sampling_hz


@dataclass(frozen=True, eq=False)
class Recordings:
    """The waveforms and channels of one revision."""

    index: pd.DataFrame
    """The waveform records, in the order of their starts."""
    channels: pd.DataFrame
    fetch: Callable[[str], bytes]
    """The function that returns a stored file's bytes from its SHA-256."""

    def read(self, station: str, channel: str, start_us: int, end_us: int) -> list[Segment]:
        """Return a channel's samples from the start until before the end, in order. Segments may overlap."""
        if (station, channel) not in self._by_channel:
            return []
        starts_us, ends_us, rows = self._by_channel[station, channel]
        found: list[Segment] = []
        for at in np.flatnonzero((starts_us < end_us) & (ends_us > start_us)):
            row, step_us = rows[at], 1e6 / rows[at].sampling_hz
            bounds = np.ceil((np.array([start_us, end_us]) - starts_us[at] - 0.5) / step_us)
            first, last = np.clip(bounds, 0, row.samples).astype(int)
            if first < last:
                samples = self._samples(row.pieces, first, last)
                clipped = (samples <= row.clip_low) | (samples >= row.clip_high)
                _append(found, Segment(int(starts_us[at]) + round(first * step_us), row.sampling_hz, samples, clipped))
        return found

    @cached_property
    def _by_channel(self) -> dict[Any, tuple[np.ndarray, np.ndarray, list[Any]]]:
        starts_us, ends_us = microseconds(self.index["start"]), microseconds(self.index["end"])
        rows = list(self.index[["sampling_hz", "samples", "clip_low", "clip_high", "pieces"]].itertuples())
        channels = self.index.groupby(["station", "channel"]).indices
        return {key: (starts_us[own], ends_us[own], [rows[at] for at in own]) for key, own in channels.items()}

    @cached_property
    def _piece(self) -> Callable[[str], np.ndarray]:
        return lru_cache(min(2 * len(self._by_channel), 128))(lambda name: decoded(self.fetch(name)))

    def _samples(self, pieces: str, first: int, last: int) -> np.ndarray:
        parts, passed = [], 0
        for name, offset, count in json.loads(pieces):
            low, high = max(first - passed, 0), min(last - passed, count)
            if low < high:
                parts.append(self._piece(name)[offset + low : offset + high])
            passed += count
        return np.concatenate(parts)


def _append(found: list[Segment], new: Segment) -> None:
    """Append a segment, or join it to the last one if it continues that, even after repeating some samples."""
    if found and (old := found[-1]).sampling_hz == new.sampling_hz:
        overlap = (old.end_us - new.start_us) * new.sampling_hz / 1e6
        if (shared := round(overlap)) >= 0 and abs(overlap - shared) <= _JOINED_WITHIN:
            again = old.samples[len(old.samples) - shared :][: len(new.samples)]
            if np.array_equal(again, new.samples[:shared]):
                samples = np.concatenate([old.samples, new.samples[shared:]])
                clipped = np.concatenate([old.clipped, new.clipped[shared:]])
                found[-1] = Segment(old.start_us, old.sampling_hz, samples, clipped)
                return
    found.append(new)
