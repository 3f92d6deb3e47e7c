"""Sootline: a versioned archive of old seismic readings that relocates their earthquakes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import moved
from .version import __version__ as __version__

if TYPE_CHECKING:
    from os import PathLike

    from .api import Archive

moved.install()


def open(location: str | PathLike[str] | None = None, *, author: str | None = None) -> Archive:
    """Open the archive in a folder or at a PostgreSQL URL. The first ingest creates it.

    With no location, this takes `SOOTLINE_ARCHIVE`, else `./sootline-archive`.
    """
    from .api import Archive  # Imported late, so that `sootline --help` need not load pandas.

    return Archive(location, author=author)
