"""Puts the service together, and runs it."""

import socket
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path

import uvicorn
from fastapi import Depends, FastAPI
from starlette.staticfiles import StaticFiles

from ..errors import BadOption
from ..messages import Message
from ..version import __version__
from . import json_api
from .fdsn import event, station
from .map import base_layer
from .map import routes as map_routes
from .pages import accounts, desk, events, figures, history, home, pictures, runs, uploads
from .site import Served, Settings, Site
from .web.guard import Guard, is_loopback, require_csrf
from .web.refusals import REFUSED, refuse

_PAGES = (home, accounts, uploads, desk, pictures, events, figures, history, runs, map_routes)


def application(archive: Served, settings: Settings) -> FastAPI:
    """Make the web application, and the archive if there is none. Settings that would expose it are refused."""
    if not is_loopback(settings.host) or settings.allowed_hosts:
        if not archive.exists() or not archive.accounts.any():
            template = (
                "With no accounts, Sootline serves only this machine. First: sootline account add NAME --role admin"
            )
            raise BadOption(Message("serving-without-accounts", template))
        if settings.host in ("0.0.0.0", "::") and not settings.allowed_hosts:
            template = "Give the name or address by which others reach this machine, as {@allowed_hosts=NAME}."
            raise BadOption(Message("no-allowed-host", template))
    base_layer.check(settings.base_layer)
    archive.create()
    scratch = tempfile.TemporaryDirectory(prefix="sootline-")
    site = Site(archive, settings, Path(scratch.name))

    @asynccontextmanager
    async def lifetime(_: FastAPI) -> AsyncIterator[None]:
        with scratch, archive.shared():
            yield
            site.tasks.close()

    app = FastAPI(
        title="Sootline",
        version=__version__,
        openapi_url="/api/openapi.json",
        docs_url=None,  # Its page would load scripts from the internet.
        redoc_url=None,
        lifespan=lifetime,
        dependencies=[Depends(require_csrf)],
    )
    app.state.site, app.state.attempts = site, accounts.Attempts()
    app.add_middleware(Guard, site=site)
    for kind in REFUSED:
        app.add_exception_handler(kind, refuse)
    for module in (*_PAGES, event, station):
        app.include_router(module.router, include_in_schema=False)
    app.include_router(json_api.router)
    app.mount("/static", StaticFiles(packages=[("sootline.service", "static")]))
    return app


def server(app: FastAPI, port: int) -> tuple[uvicorn.Server, Callable[[], None], str]:
    """Return the server, the call that runs it, and its address. Port 0 is any free one."""
    host = app.state.site.settings.host
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        template = "Cannot listen at {host}, port {number}: {cause}. Choose another with {@port}."
        raise BadOption(Message("cannot-listen", template, host=host, number=port, cause=error.strerror)) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    made = uvicorn.Server(uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=10))
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    return made, lambda: made.run([listener]), address
