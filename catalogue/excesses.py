"""Finds the parts of a series in which the evidence adds up: a swarm in the counts, or a bad clock in the residuals."""

from collections.abc import Iterator, Sequence


def find_excesses(scores: Sequence[float], least: float) -> Iterator[slice]:
    """Yield each slice of the series whose scores sum to `least` or more.

    A slice ends at its greatest sum. Two slices stay apart if the scores between them sum to `-least` or less.
    """
    first = 0
    while first < len(scores):
        total, best, end = 0.0, 0.0, first
        for at in range(first, len(scores)):
            total += scores[at]
            if total > best:
                best, end = total, at + 1
            if total <= 0 or total <= best - least:
                break
        if best >= least:
            yield slice(first, end)
        first = max(end, first + 1)
