"""Spreads work over cores or a Dask cluster, and keeps what is done so that an interrupted run can resume.

A method says only what its pieces are. They never depend on where they run, so neither does the answer.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from ..progress import track
from .journal import Journal

S = TypeVar("S")
P = TypeVar("P")
T = TypeVar("T")


class Pool(Protocol):
    at_once: int

    def start(self, piece: Any) -> Callable[[], Any]:
        """Returns the call that waits for its result."""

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
    """Yield `work(shared, piece)` for each of `count` pieces, in order. On this machine `threads` take them.

    `work` is a pure function of a module, and all that it needs is in its arguments, for it may run elsewhere.
    """
    cluster, journal = _cluster.get(), _journal.get()
    stage = journal.next_stage() if journal else 0

    def results() -> Iterator[T]:
        pool = cluster(work, shared) if cluster else _Threads(work, shared, threads)
        begun: deque[tuple[int, Callable[[], T], bool]] = deque()
        try:
            for number, piece in enumerate(pieces):
                kept = journal.kept(stage, number) if journal else None
                begun.append((number, kept or pool.start(piece), kept is None))
                while len(begun) >= pool.at_once:
                    yield finished(*begun.popleft())
            while begun:
                yield finished(*begun.popleft())
        finally:
            pool.close()

    def finished(number: int, wait: Callable[[], T], is_new: bool) -> T:
        result = wait()
        if journal and is_new:
            journal.keep(stage, number, result)
        return result

    return track(results(), task, count) if task else results()


@contextmanager
def on_scheduler(address: str | None) -> Iterator[None]:
    """Inside the block, pieces go to this Dask scheduler's workers."""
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
    """If the block is interrupted, the next with the same `identity` takes up its finished pieces."""
    token = _journal.set(journal := Journal(identity))
    try:
        yield
    finally:
        _journal.reset(token)
    journal.discard()
