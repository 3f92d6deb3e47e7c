"""Finds the stretches of a series in which the evidence adds up: a swarm in the counts, a bad clock in residuals."""

from collections.abc import Iterator, Sequence


def stretches(scores: Sequence[float], least: float) -> Iterator[slice]:
    """The stretches whose scores sum to `least` or more. A lull that costs as much parts two of them."""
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
