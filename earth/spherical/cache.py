"""Keeps the tables of each profile on disk, named by their content. The folder is safe to delete at any time."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..phases import PHASES
from .tables import Tables, fill

_MOST_FILES = 8
_ARRAYS = ("nodes", "sheets", "starts_deg", "members", "ends_deg", "axes", "guesses")
_MAKERS = ("../crust", "profile", "legs", "strata", "branches", "sheets", "tables")


def tables_of(knots: Floats, name: str) -> Tables:
    """Load a profile's tables, or fill and keep them. A cache that is damaged or cannot be written only costs time."""
    path = _path_of(knots)
    # The archive's checksums tell a damaged array. A damaged header can raise nearly anything.
    with suppress(Exception), path.open("rb") as file, np.load(file) as stored:
        tables = {array: stored[array] for array in _ARRAYS}
        with suppress(OSError):
            os.utime(path)
        return tables
    tables = fill(knots, name)
    with suppress(OSError):
        _keep(path, tables)
    return tables


def _path_of(knots: Floats) -> Path:
    """Name the file by all that decides its content: the speeds, the phases' codes and the code that fills it."""
    digest = hashlib.sha256(knots.tobytes() + repr((PHASES, np.__version__)).encode())
    for module in _MAKERS:
        digest.update((Path(__file__).parent / f"{module}.py").read_bytes())
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - Never raises.
    return Path(cache, "sootline", "travel-times", f"{digest.hexdigest()[:32]}.npz")


def _keep(path: Path, tables: Tables) -> None:
    """Write the file under another name first, so that no other process sees a part of it. Drop the longest unused."""
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    handle, unfinished = tempfile.mkstemp(".part", dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            np.savez(file, **tables)  # type: ignore[arg-type]
        Path(unfinished).replace(path)
    finally:
        Path(unfinished).unlink(missing_ok=True)
    for old in sorted(path.parent.iterdir(), key=lambda kept: kept.stat().st_mtime)[:-_MOST_FILES]:
        old.unlink()
