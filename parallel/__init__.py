"""Spreads work over cores or a Dask cluster, and keeps what is done so that an interrupted run can resume.

A method says only what its pieces are. The pieces never depend on where they run, so neither does the answer.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, Protocol, TypeVar

from ..progress import track
from .journal import Journal

S = TypeVar("S")
P = TypeVar("P")
T = TypeVar("T")
_USABLE = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
CORES = max(int(os.environ.get("NUMBA_NUM_THREADS") or _USABLE or 1), 1)


class Pool(Protocol):
    """Runs pieces of work, on threads or on a cluster."""

    at_once: int
    """How many pieces may be started before the first one's result is taken."""

    def start(self, piece: Any) -> Callable[[], Any]:
        """Begin a piece, and return the call that waits for its result."""

    def close(self) -> None: ...


PoolMaker = Callable[[Callable[[Any, Any], Any], Any], Pool]
_cluster: ContextVar[PoolMaker | None] = ContextVar("cluster", default=None)
_journal: ContextVar[Journal | None] = ContextVar("journal", default=None)


class _Threads:
    def __init__(self, work: Callable[[Any, Any], Any], shared: Any, count: int) -> None:
        self._work, self._shared, self._pool = work, shared, ThreadPoolExecutor(count) if count > 1 else None
        self.at_once = 4 * count if self._pool else 1

    def start(self, piece: Any) -> Callable[[], Any]:
        if self._pool is None:
            return lambda: self._work(self._shared, piece)
        future: Future[Any] = self._pool.submit(self._work, self._shared, piece)
        return future.result

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


def spread(
    work: Callable[[S, P], T], shared: S, pieces: Iterable[P], count: int, task: str | None, threads: int = 1
) -> Iterator[T]:
    """Yield `work(shared, piece)` for each of `count` pieces, in order. Without a cluster, `threads` threads run them.

    `work` must be a pure function at the top of a module, with all that it needs in its arguments, since it may run on
    a cluster. With no `task`, no progress is shown.
    """
    cluster, journal = _cluster.get(), _journal.get()
    maker = cluster or partial(_Threads, count=threads)
    results = _in_order(partial(maker, work, shared), pieces, journal, journal.next_stage() if journal else 0)
    return track(results, task, count) if task else results


def in_pieces(work: Callable[[int, int], T], count: int, task: str | None, size: int = 128) -> Iterator[T]:
    """Yield `work(first, last)` for each piece of `range(count)`, in order, from all the cores of this machine.

    This is for work that shares memory with its caller, and so can neither go to a cluster nor be resumed.
    """
    starts = range(0, count, size)
    results = _in_order(partial(_Threads, lambda _, first: work(first, min(first + size, count)), None, CORES), starts)
    return track(results, task, len(starts)) if task else results


def on_all_cores(work: Callable[[int, int], None], count: int, task: str, size: int = 128) -> None:
    """Run `in_pieces` to its end, for work that writes its results into arrays."""
    for _ in in_pieces(work, count, task, size):
        pass


def _in_order(
    new_pool: Callable[[], Pool], pieces: Iterable[Any], journal: Journal | None = None, stage: int = 0
) -> Iterator[Any]:
    """Yield the pieces' results in order. Only a few pieces run ahead of the caller, so that memory stays bounded."""

    def finished(number: int, wait: Callable[[], Any], is_new: bool) -> Any:
        result = wait()
        if journal and is_new:
            journal.keep(stage, number, result)
        return result

    begun: deque[tuple[int, Callable[[], Any], bool]] = deque()
    with closing(new_pool()) as pool:
        for number, piece in enumerate(pieces):
            kept = journal.kept(stage, number) if journal else None
            begun.append((number, kept or pool.start(piece), kept is None))
            while len(begun) >= pool.at_once:
                yield finished(*begun.popleft())
        while begun:
            yield finished(*begun.popleft())


@contextmanager
def on_scheduler(address: str | None) -> Iterator[None]:
    """Send the pieces of all work inside the block to this Dask scheduler's workers. None keeps them here."""
    if address is None:
        yield
        return
    from .cluster import connected

    with connected(address) as maker:
        token = _cluster.set(maker)
        try:
            yield
        finally:
            _cluster.reset(token)


@contextmanager
def resumable(identity: str) -> Iterator[None]:
    """Keep the block's finished pieces if it is interrupted, for the next block with the same `identity` to take up."""
    token = _journal.set(journal := Journal(identity))
    try:
        yield
    finally:
        _journal.reset(token)
    journal.discard()
