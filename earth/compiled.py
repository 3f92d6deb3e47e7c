"""How kernels are compiled, and how their work is spread over the cores."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from ..progress import track

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
CORES: int = numba.config.NUMBA_NUM_THREADS

KERNEL_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile on first use and keep the result on disk. Kernels release the GIL, so threads can share work."""
    return cast(F, numba.njit(cache=True, **KERNEL_OPTIONS)(function))


def vectorised(function: F) -> F:
    """A kernel whose sums may be taken in any order, so that they fill the processor's vector lanes."""
    return cast(F, numba.njit(cache=True, fastmath={"reassoc", "contract"}, **KERNEL_OPTIONS)(function))


def leaf(function: F) -> F:
    """A part of a kernel, compiled and cached with it. It allocates nothing, so it needs no reference counts.

    Counting is atomic: threads that pass the same arrays to a small function would queue for them.
    """
    return cast(F, register_jitable(error_model="numpy", _nrt=False, forceinline=False)(function))


def inlined(function: F) -> F:
    """A leaf so small or so hot that calling it would cost more than running it."""
    return cast(F, register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function))


@contextmanager
def on_first_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` if a kernel has to be compiled inside the block, so that the wait can be explained."""
    waiting = [announce]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if waiting:
                waiting.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:run_pass", Listener()):
        yield


def in_pieces(work: Callable[[int, int], T], count: int, task: str | None, size: int = 128) -> Iterator[T]:
    """Yield `work(first, last)` for each piece of `range(count)`, in order, computed on all cores.

    The pieces do not depend on the number of cores, so a sum over them is the same on every machine.
    With no `task`, no progress is shown.
    """
    starts = range(0, count, size)
    pool = ThreadPoolExecutor(CORES)
    try:
        results = pool.map(lambda first: work(first, min(first + size, count)), starts)
        yield from track(results, task, len(starts)) if task else results
    finally:
        pool.shutdown(cancel_futures=True)


def on_all_cores(work: Callable[[int, int], None], count: int, task: str, size: int = 128) -> None:
    """`in_pieces`, for work that writes its results into arrays."""
    for _ in in_pieces(work, count, task, size):
        pass
