"""Cuts a catalogue's arrays into pieces of whole events, which any thread or worker can locate."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from ..earth.arrays import Flags, Ints
from ..parallel import CORES, spread

S = TypeVar("S")
T = TypeVar("T")


class Piece(NamedTuple):
    offsets: Ints
    """Where each event's readings begin in this piece, and where the last one's end."""
    wanted: Flags
    readings: list[np.ndarray]


def by_events(
    work: Callable[[S, Piece], T], shared: S, whole: Piece, task: str, size: int
) -> Iterator[tuple[slice, slice, T]]:
    """Do the work in pieces of `size` events, and yield each one's slice of events, slice of readings and result."""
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
