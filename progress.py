"""Lets long work say how far it is, without knowing whether a terminal, a page or nobody is watching."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int], None]
"""A function that is called with the task, the number of steps done and the number of steps in all."""

_listener: ContextVar[Listener] = ContextVar("listener", default=lambda task, done, total: None)


@contextmanager
def reported_to(listener: Listener) -> Iterator[None]:
    """Send the progress of all work inside the block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track(steps: Iterable[T], task: str, total: int) -> Iterator[T]:
    """Yield the steps, reporting each as it is finished."""
    report = _listener.get()
    report(task, 0, total)
    try:
        for done, step in enumerate(steps, 1):
            yield step
            report(task, done, total)
    finally:
        report(task, total, total)
