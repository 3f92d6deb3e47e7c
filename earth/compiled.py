"""How kernels are compiled, and how a first compilation is announced."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

KERNEL_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile on first use and keep the result on disk. Kernels release the GIL, so threads can share work."""
    return cast(F, numba.njit(cache=True, **KERNEL_OPTIONS)(function))


def vectorised(function: F) -> F:
    """Compile a kernel whose sums may be taken in any order, so that they fill the processor's vector lanes."""
    return cast(F, numba.njit(cache=True, fastmath={"reassoc", "contract"}, **KERNEL_OPTIONS)(function))


def kernel_part(function: F) -> F:
    """Compile a function that kernels call, and cache it with them. It must allocate nothing.

    That spares it reference counts. Counting is atomic, so threads that pass the same arrays to a small function would
    queue for them.
    """
    return cast(F, register_jitable(error_model="numpy", _nrt=False, forceinline=False)(function))


def inlined(function: F) -> F:
    """Compile a `kernel_part` into its callers, because calling it would cost more than running it."""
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
