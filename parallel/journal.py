"""Keeps the finished pieces of an unfinished run. Loading a pickle runs code, so they stay in the user's own cache."""

import hashlib
import os
import pickle
import shutil
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

KEPT_AFTER_S = 3.0
"""Pieces are kept only after this long, since a shorter run is quicker to repeat than to write down."""
_STALE_S = 30 * 86_400


class Journal:
    def __init__(self, identity: str) -> None:
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - Never raises.
        self._folder = Path(cache, "sootline", "unfinished", hashlib.sha256(identity.encode()).hexdigest()[:32])
        self._began, self._stages = time.monotonic(), count()
        self._is_resumed = os.path.isdir(self._folder)  # noqa: PTH112

    def next_stage(self) -> int:
        """Number the next call of `spread` within the run."""
        return next(self._stages)

    def kept(self, stage: int, number: int) -> Callable[[], Any] | None:
        """Return the call that loads a kept piece, or None. A piece that a crash cut short fails its checksum."""
        with suppress(OSError):
            data = (self._folder / f"{stage}-{number}").read_bytes() if self._is_resumed else b""
            if len(data) > 4 and data[:4] == zlib.crc32(data[4:]).to_bytes(4):
                return lambda: pickle.loads(data[4:])
        return None

    def keep(self, stage: int, number: int, result: Any) -> None:
        if self._is_resumed or time.monotonic() - self._began >= KEPT_AFTER_S:
            data = pickle.dumps(result, 4)
            with suppress(OSError):  # With no room for it, the run goes on all the same.
                self._folder.mkdir(0o700, parents=True, exist_ok=True)
                (self._folder / f"{stage}-{number}").write_bytes(zlib.crc32(data).to_bytes(4) + data)

    def discard(self) -> None:
        """Delete this run's pieces, and those of runs that were given up long ago."""
        with suppress(OSError):
            for folder in self._folder.parent.iterdir():
                if folder == self._folder or folder.stat().st_mtime < time.time() - _STALE_S:
                    shutil.rmtree(folder, ignore_errors=True)
