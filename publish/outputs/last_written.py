"""Remembers what Sootline last wrote to each path, so that its own unaltered output can be told from other files.

The notes are in the user's cache. Where one is lost or cannot be written, a file is merely taken for the user's.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path


def content_hash(path: Path) -> str | None:
    """Return a file's SHA-256, or None if it cannot be read."""
    with suppress(OSError), path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
    return None


def last_written(path: Path) -> str | None:
    """Return the SHA-256 of the last output to this absolute path, if it is known."""
    with suppress(OSError, ValueError):
        return _note_of(path).read_text(encoding="ascii")
    return None


def remember(path: Path, sha256: str) -> None:
    """Note the SHA-256 of an output to this absolute path."""
    with suppress(OSError):
        (note := _note_of(path)).parent.mkdir(0o700, parents=True, exist_ok=True)
        note.write_text(sha256, encoding="ascii")


def _note_of(path: Path) -> Path:
    """Return the file that holds a path's note. It goes by the path, since a copy elsewhere is the user's own."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - Never raises.
    return Path(cache, "sootline", "outputs", hashlib.sha256(os.fsencode(path)).hexdigest())
