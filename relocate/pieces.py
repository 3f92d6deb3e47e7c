"""Cuts a catalogue's arrays into runs of events, each of which can be located anywhere."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from ..earth.arrays import Flags, Ints
from ..parallel import CORES, spread

S = TypeVar("S")
T = TypeVar("T")


class Piece(NamedTuple):
    offsets: Ints
    """From 0."""
    wanted: Flags
    readings: list[np.ndarray]


def by_events(
    work: Callable[[S, Piece], T], shared: S, whole: Piece, task: str, size: int
) -> Iterator[tuple[slice, slice, T]]:
    """Yield each piece's events, its readings and its result."""
    offsets, count = whole.offsets, len(whole.wanted)
    runs = [slice(first, min(first + size, count)) for first in range(0, count, size)]
    rows = [slice(offsets[run.start], offsets[run.stop]) for run in runs]
    pieces = (
        Piece(
            offsets[run.start : run.stop + 1] - own.start, whole.wanted[run], [values[own] for values in whole.readings]
        )
        for run, own in zip(runs, rows, strict=True)
    )
    return zip(runs, rows, spread(work, shared, pieces, len(runs), task, CORES), strict=True)
