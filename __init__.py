"""Sootline: a versioned archive of old seismic readings that relocates their earthquakes.

`open` returns an `Archive`, whose methods do all that the commands do. The examples in their docstrings run on
the synthetic archive that `example_archive` makes:

>>> archive = sootline.example_archive("my-example")
>>> archive.relocate("hypo").events[["event", "status"]].head(2)
  event status
0    E1     ok
1    E2     ok
"""

from __future__ import annotations

from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any

from . import moved, signatures
from .errors import (
    ArchiveUnavailable,
    BadInput,
    BadOption,
    Conflict,
    Fault,
    FileKept,
    NotFound,
    SootlineError,
    Unavailable,
)
from .messages import Message
from .progress import reported_to
from .version import __version__

__all__ = [
    "Archive",
    "ArchiveUnavailable",
    "BadInput",
    "BadOption",
    "Catalogue",
    "Comparison",
    "Conflict",
    "Decided",
    "Entry",
    "Excerpt",
    "Exported",
    "Fault",
    "FileKept",
    "Ingested",
    "Message",
    "NotFound",
    "Overview",
    "PageEditor",
    "Receipt",
    "Released",
    "Rerun",
    "RevisionDetails",
    "Run",
    "Selection",
    "Shelved",
    "SootlineError",
    "SphericalModel",
    "StoredSource",
    "Tables",
    "Traced",
    "Unavailable",
    "VelocityModel",
    "__version__",
    "example_archive",
    "open",
    "reported_to",
]

# These are imported when they are first used, so that `sootline --help` need not load pandas.
_HOMES = {
    "Archive": "api",
    "Catalogue": "catalogue.view",
    "Comparison": "api.run_results",
    "Decided": "catalogue.receipts",
    "Entry": "scans.entries",
    "Excerpt": "api.browsing",
    "Exported": "publish.files.export_request",
    "Ingested": "catalogue.receipts",
    "Overview": "api.browsing",
    "PageEditor": "scans.editing",
    "Receipt": "catalogue.receipts",
    "Released": "publish.release",
    "Rerun": "catalogue.results",
    "RevisionDetails": "api.lookups",
    "Run": "api.run_results",
    "Selection": "catalogue.view",
    "Shelved": "catalogue.scan_receipts",
    "SphericalModel": "earth.spherical",
    "StoredSource": "api.lookups",
    "Tables": "catalogue.scan_receipts",
    "Traced": "catalogue.scan_receipts",
    "VelocityModel": "earth.model",
    "example_archive": "demo.example",
}

if TYPE_CHECKING:
    from .api import Archive
    from .api.browsing import Excerpt, Overview
    from .api.lookups import RevisionDetails, StoredSource
    from .api.run_results import Comparison, Run
    from .catalogue.receipts import Decided, Ingested, Receipt
    from .catalogue.results import Rerun
    from .catalogue.scan_receipts import Shelved, Tables, Traced
    from .catalogue.view import Catalogue, Selection
    from .demo.example import example_archive
    from .earth.model import VelocityModel
    from .earth.spherical import SphericalModel
    from .publish.files.export_request import Exported
    from .publish.release import Released
    from .scans.editing import PageEditor
    from .scans.entries import Entry
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'sootline' has no attribute '{name}'")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return sorted(__all__)


moved.install()


@signatures.public
def open(location: str | PathLike[str] | None = None, *, author: str | None = None) -> Archive:
    """Open an archive. Nothing is touched until it is used, and the first ingest creates it.

    Parameters
    ----------
    location
        A folder or a PostgreSQL URL. By default it is `SOOTLINE_ARCHIVE`, or else `./sootline-archive`.
    author
        The name that revisions and runs will carry. By default it is `SOOTLINE_AUTHOR`, or else the login name.

    Examples
    --------
    >>> with sootline.open("new-archive") as archive:
    ...     archive.exists()
    False
    """
    from .api import Archive

    return Archive(location, author=author)
