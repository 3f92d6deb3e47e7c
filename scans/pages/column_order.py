"""Finds the cells that break the rising or falling order of their column."""

import re
from bisect import bisect_right
from collections.abc import Sequence

from ..form import DITTO, NO_VALUE, Column


def out_of_order(column: Column, texts: Sequence[str]) -> set[int]:
    """Return the places of the cells that any longest ordered run leaves out.

    Both of two cells that clash are among them, since either may be the wrong one.
    """
    sign = 1 if column.order == "rising" else -1
    keys = {at: key for at, text in enumerate(texts) if (key := _key(column, text))}
    forward = _run_lengths([[sign * part for part in key] for key in keys.values()])
    backward = _run_lengths([[-sign * part for part in key] for key in reversed(keys.values())])[::-1]
    on_longest = [a if a + b - 1 == max(forward) else 0 for a, b in zip(forward, backward, strict=True)]
    return {at for at, step in zip(keys, on_longest, strict=True) if not step or on_longest.count(step) > 1}


def _key(column: Column, text: str) -> list[float]:
    if NO_VALUE.fullmatch(text) or text == DITTO:
        return []
    number = column.number(text)
    return [number] if number is not None else [float(part) for part in re.findall("[0-9]+", text)]


def _run_lengths(keys: list[list[float]]) -> list[int]:
    """Return for each key the length of the longest run that never falls and ends with it."""
    ends: list[list[float]] = []
    lengths = []
    for key in keys:
        length = bisect_right(ends, key)
        ends[length : length + 1] = [key]
        lengths.append(length + 1)
    return lengths
