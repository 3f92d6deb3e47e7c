"""Pieces on Dask distributed. All that a piece needs travels with it, so workers need no archive and no shared disk."""

import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from ..errors import Unavailable
from ..progress import track
from ..version import __version__

_CONNECT_S, _NO_WORKER_S = 10, 120


@contextmanager
def connected(address: str) -> Iterator[Callable[..., "_Workers"]]:
    try:
        from distributed import Client
    except ImportError:
        raise Unavailable("--scheduler needs the `dask` extra. In Sootline's folder: pip install '.[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise Unavailable(f"No Dask scheduler answers at {address}. Its address reads like tcp://HOST:8786.") from None
    with closing(client):
        yield partial(_Workers, client)


class _Workers:
    def __init__(self, client: Any, work: Callable[[Any, Any], Any], shared: Any) -> None:
        self._client, self.at_once = client, 4 * max(sum(client.nthreads().values()), 2)
        # As a task and not as scattered data, it is made again if the workers that hold it die.
        self._shared = self._submit(bytes, pickle.dumps((work, shared), 4))

    def start(self, piece: Any) -> Callable[[], Any]:
        return partial(self._result, self._submit(_perform, __version__, self._shared, pickle.dumps(piece, 4)))

    def close(self) -> None:
        self._shared.release()

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # Of a large graph, which is meant.
            return self._client.submit(*call, pure=False)

    def _has_workers(self) -> bool:
        """It waits for one, and says so."""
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
            cause = "it has no workers"
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            cause = f"{type(error).__name__}: {str(error).partition('. ')[0]}"
        raise Unavailable(f"The cluster could not finish ({cause}). The same command goes on from where this stopped.")


def _perform(version: str, shared: bytes, piece: bytes) -> bytes:
    """Plain pickles give kernels the same writable arrays as at home, so nothing is compiled twice."""
    if version != __version__:
        raise Unavailable(f"A worker has Sootline {__version__}, and this is {version}. Install the same on all.")
    work, given = pickle.loads(shared)
    return pickle.dumps(work(given, pickle.loads(piece)), 4)
