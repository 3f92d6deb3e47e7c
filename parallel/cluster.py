"""Runs pieces on Dask distributed. A piece travels with all it needs, so workers need no archive or shared disk."""

import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from ..errors import Unavailable
from ..messages import Message
from ..progress import track
from ..version import __version__

_CONNECT_S, _NO_WORKER_S = 10, 120


@contextmanager
def connected(address: str) -> Iterator[Callable[..., "_Workers"]]:
    """Connect to a scheduler, and yield the function that makes a pool of its workers."""
    try:
        from distributed import Client
    except ImportError:
        template = "{@scheduler} needs the `dask` extra. In Sootline's folder: pip install '.[dask]'"
        raise Unavailable(Message("dask-not-installed", template)) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError):
        template = "No Dask scheduler answers at {address}. Its address reads like tcp://HOST:8786."
        raise Unavailable(Message("scheduler-unreachable", template, address=address)) from None
    with closing(client):
        yield partial(_Workers, client)


class _Workers:
    def __init__(self, client: Any, work: Callable[[Any, Any], Any], shared: Any) -> None:
        self._client, self.at_once = client, 4 * max(sum(client.nthreads().values()), 2)
        # The shared data go as a task and are not scattered, so Dask makes them again if their workers die.
        self._shared = self._submit(bytes, pickle.dumps((work, shared), 4))

    def start(self, piece: Any) -> Callable[[], Any]:
        return partial(self._result, self._submit(_perform, __version__, self._shared, pickle.dumps(piece, 4)))

    def close(self) -> None:
        self._shared.release()

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # Dask warns of a large graph.
            return self._client.submit(*call, pure=False)

    def _has_workers(self) -> bool:
        """Say whether the scheduler has a worker. If it has none, wait a while for one, and report that as progress."""
        if self._client.nthreads():
            return True
        for _ in track(range(_NO_WORKER_S), "Waiting for the scheduler to get a worker", _NO_WORKER_S):
            time.sleep(1)
            if self._client.nthreads():
                return True
        return False

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            while True:
                try:
                    return pickle.loads(future.result(timeout=5))
                except TimeoutError:
                    if not self._has_workers():
                        break
            cause: str = Message("cluster-without-workers", "it has no workers")
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            cause = f"{type(error).__name__}: {str(error).partition('. ')[0]}"
        template = "The cluster could not finish ({cause}). The same command goes on from where this stopped."
        raise Unavailable(Message("cluster-failed", template, cause=cause))


def _perform(version: str, shared: bytes, piece: bytes) -> bytes:
    """Run one piece on a worker. Plain pickles keep arrays writable, so that no kernel is compiled a second time."""
    if version != __version__:
        template = "A worker has Sootline {theirs}, and this is {ours}. Install the same on all."
        raise Unavailable(Message("worker-version-differs", template, theirs=__version__, ours=version))
    work, given = pickle.loads(shared)
    return pickle.dumps(work(given, pickle.loads(piece)), 4)
