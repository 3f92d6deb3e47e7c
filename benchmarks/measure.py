"""Clocks, peak memory, and the lines that a case prints."""

import resource
import sys
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least seconds that the work took, and its result."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return min(seconds), result


def peak_gb() -> float:
    """Of the whole process, with its libraries and its input."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def lines(task: str, ours_per_s: float, baseline: str, theirs_per_s: float, check: str) -> str:
    return (
        f"{task}\n"
        f"  {ours_per_s:>12,.0f} events/s  Sootline, with a peak of {peak_gb():.2f} GB\n"
        f"  {theirs_per_s:>12,.0f} events/s  {baseline}\n"
        f"  {ours_per_s / theirs_per_s:>12,.1f} times as fast; {check}"
    )
