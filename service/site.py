"""What every request shares, and the archive as one request's user sees it."""

import re
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request

from ..api import Archive
from ..api.accounts import User
from ..api.keywords import RunLike
from ..catalogue.results import PUBLISHED, Run
from .tasks import Tasks

T = TypeVar("T")
LOOPBACK = ("127.0.0.1", "::1", "localhost")


@dataclass(frozen=True)
class Settings:
    host: str = "127.0.0.1"
    allowed_hosts: tuple[str, ...] = ()
    """The names by which others reach the server, besides loopback's and `host`."""
    public: bool = False
    upload_mb: float = 1024
    base_layer: str | None = None
    ocr_model: str | None = None


def tile_origin(layer: str | None) -> str:
    """Return the server of a base layer that is an address. It is the one other place that pages load pictures from."""
    match = re.match(r"https?://[\w.:\[\]-]+(?=/)", layer or "")
    return match[0] if match else ""


class Served(Archive):
    """An archive that takes a run only by its name, because a path would name a file on the server."""

    def run(self, run: RunLike, **chosen: Any) -> Any:
        if not isinstance(run, Run) and run != PUBLISHED:
            self.run_layers(str(run))  # This refuses all but the name of a stored run.
        return super().run(run, **chosen)


class Kept:
    """A cache of the last few results of slow work. Requests that want the same result wait for it together."""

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
    """What all requests share."""

    archive: Served
    settings: Settings
    scratch: Path
    """The folder for uploads that await their preview, and for downloads on their way."""
    tasks: Tasks = field(default_factory=Tasks)
    pictures: Kept = field(default_factory=lambda: Kept(6))
    tables: Kept = field(default_factory=lambda: Kept(24))


@dataclass(frozen=True)
class _Visit:
    request: Request
    site: Site
    user: User
    archive: Served
    """The site's archive, with the user as the author of any change."""


async def _visit(request: Request) -> _Visit:
    site, user = request.app.state.site, request.state.user
    archive = copy(site.archive)
    archive.author = user.name
    return _Visit(request, site, user, archive)


Visit = Annotated[_Visit, Depends(_visit)]
