"""What every request shares, and the archive as one request's user sees it."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request

from ..api import Archive
from ..api.queries import RunLike
from ..archive import runs
from ..archive.accounts import User
from ..archive.queries.paging import Tallies
from ..catalogue.results import PUBLISHED, Run
from ..errors import NotFound
from .tasks import Tasks

T = TypeVar("T")
LOOPBACK = ("127.0.0.1", "::1", "localhost")


@dataclass(frozen=True)
class Settings:
    host: str = "127.0.0.1"
    allowed_hosts: tuple[str, ...] = ()
    """The names by which others reach it, besides loopback's and `host`."""
    public: bool = False
    upload_mb: float = 1024
    base_layer: str | None = None
    ocr_model: str | None = None


class Served(Archive):
    """Here a run is only ever a name, for a path would be one on the server."""

    def run(self, run: RunLike, **chosen: Any) -> Any:
        if not isinstance(run, Run) and run != PUBLISHED:
            with self.database.snapshot() as connection:
                if run not in (names := runs.names(connection)):
                    raise NotFound.among("run", str(run), [PUBLISHED, *names])
        return super().run(run, **chosen)


class Kept:
    """The last few results of something slow. Those who want the same one wait for it together."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._slots: OrderedDict[Hashable, tuple[threading.Lock, list[Any]]] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            lock, slot = self._slots.setdefault(key, (threading.Lock(), []))
            self._slots.move_to_end(key)
            while len(self._slots) > self._size:
                self._slots.popitem(last=False)
        with lock:
            if not slot:
                slot.append(make())
        return slot[0]


@dataclass(eq=False)
class Site:
    archive: Served
    settings: Settings
    scratch: Path
    """For uploads that await their preview, and downloads on their way."""
    tasks: Tasks = field(default_factory=Tasks)
    tallies: Tallies = field(default_factory=Tallies)
    pictures: Kept = field(default_factory=lambda: Kept(6))
    tables: Kept = field(default_factory=lambda: Kept(24))


@dataclass(frozen=True)
class _Visit:
    request: Request
    site: Site
    user: User
    archive: Served
    """Its author is the user."""


async def _visit(request: Request) -> _Visit:
    site, user = request.app.state.site, request.state.user
    archive = copy(site.archive)
    archive.author = user.name
    return _Visit(request, site, user, archive)


Visit = Annotated[_Visit, Depends(_visit)]
