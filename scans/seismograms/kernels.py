"""The inner loops of tracing. A strip is the sheet beside one line, by place along it and by deflection."""

import numpy as np

from ...earth.arrays import Floats, Ints
from ...earth.compiled import kernel

PAPER, INK, CENTRE, TAKEN = 0, 1, 2, 3
"""A pixel's class is in its two low bits. `TAKEN` is ink that another line's path has used."""
OWNERS = 63
"""The other bits number the line that has used it, from 1. Lines so far apart that they share a number do not meet."""


@kernel
def strip_of(classes: np.ndarray, first: int, base: Ints, top: int, shifts: Ints, owner: int) -> np.ndarray:
    """Cut out a strip. Its row v lies `top + v` below the `base`, and `shifts[v]` along, where the arc puts the pen."""
    strip = np.zeros((len(base), len(shifts)), np.uint8)
    for u in range(len(base)):
        for v in range(max(-base[u] - top, 0), min(classes.shape[1] - base[u] - top, len(shifts))):
            x = first + u + shifts[v]
            if 0 <= x < len(classes):
                pixel = classes[x, base[u] + top + v]
                strip[u, v] = pixel & 3 if pixel >> 2 in (0, owner) else TAKEN
    return strip


@kernel
def best_path(strip: np.ndarray, worth: Floats, away: Floats, fixed: Ints) -> tuple[Ints, float]:
    """Return the row at which the best path leaves each column, and its score.

    A pen only moves on, so in each column the path runs up or down, and earns the `worth` of each pixel's class.
    It pays `away` for the row that it leaves at, which must be the one `fixed` for that column, unless that is -1.
    """
    columns, rows = strip.shape
    came_from = np.zeros((columns, rows), np.int16)
    score, entry, source = np.zeros(rows), np.zeros(rows), np.zeros(rows, np.int16)
    for u in range(columns):
        for v in range(rows):
            entry[v], source[v] = score[v], v
            if v > 0 and score[v - 1] > entry[v]:
                entry[v], source[v] = score[v - 1], v - 1
            if v + 1 < rows and score[v + 1] > entry[v]:
                entry[v], source[v] = score[v + 1], v + 1
        score[:] = -np.inf
        for start, stop, step in ((0, rows, 1), (rows - 1, -1, -1)):
            best, origin = -np.inf, 0
            for v in range(start, stop, step):
                if entry[v] >= best:
                    best, origin = entry[v], source[v]
                best += worth[strip[u, v]]
                if best - away[v] > score[v] and (fixed[u] < 0 or fixed[u] == v):
                    score[v], came_from[u, v] = best - away[v], origin
    path = np.zeros(columns, np.int64)
    path[-1] = score.argmax()
    for u in range(columns - 1, 0, -1):
        path[u - 1] = came_from[u, path[u]]
    return path, score.max()


@kernel
def along(classes: np.ndarray, base: Ints, path: Ints, shifts: Ints, reach: int) -> np.ndarray:
    """Return by column how many pixels of the path are off the ink, and the top and bottom of the ink it is in.

    Rows count from the base here, and `shifts` from `-reach`.
    """
    found = np.zeros((3, len(path)), np.int64)
    for u in range(len(path)):
        before = path[max(u - 1, 0)]
        before += np.sign(path[u] - before)
        low, high = min(before, path[u]), max(before, path[u])
        for v in range(low, high + 1):
            found[0, u] += not _is_ink(classes, u + shifts[v + reach], base[u] + v)
        for side, v, step in ((1, low, -1), (2, high, 1)):
            while abs(v + step) < reach and _is_ink(classes, u + shifts[v + step + reach], base[u] + v + step):
                v += step
            found[side, u] = v
    return found


@kernel
def _is_ink(classes: np.ndarray, x: int, y: int) -> bool:
    return 0 <= x < len(classes) and 0 <= y < classes.shape[1] and classes[x, y] != PAPER


@kernel
def take(classes: np.ndarray, x: Ints, y: Ints, reach: int, owner: int) -> None:
    """Keep other lines from the ink within reach of these points."""
    for at in range(len(x)):
        for column in range(max(x[at] - reach, 0), min(x[at] + reach + 1, len(classes))):
            for row in range(max(y[at] - reach, 0), min(y[at] + reach + 1, classes.shape[1])):
                if INK <= classes[column, row] <= CENTRE:
                    classes[column, row] |= owner << 2


@kernel
def isolation(places: Ints, heights: Floats) -> Floats:
    """Return how far each peak is from a higher one."""
    far = np.full(len(places), np.inf)
    for at in range(len(places)):
        for step in (-1, 1):
            other = at + step
            while 0 <= other < len(places) and (heights[other], other) < (heights[at], at):
                other += step
            if 0 <= other < len(places):
                far[at] = min(far[at], abs(places[other] - places[at]))
    return far
