"""Puts the service together, and runs it."""

import socket
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import asdict
from pathlib import Path

import uvicorn
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.staticfiles import StaticFiles

from ..errors import ArchiveUnavailable, BadInput, BadOption, Conflict, NotFound, SootlineError, Unavailable
from ..scans.entries import Clashed
from ..version import __version__
from . import json_api
from .fdsn import event, station
from .map import base_layer
from .map import routes as map_routes
from .pages import accounts, desk, events, history, home, pictures, runs, uploads
from .site import Served, Settings, Site
from .web.guard import Guard, is_loopback, require_csrf
from .web.rendering import refusal

_PAGES = (home, accounts, uploads, desk, pictures, events, history, runs, map_routes)
_STATUSES = {NotFound: 404, Conflict: 409, BadInput: 422, ArchiveUnavailable: 503, Unavailable: 503}


def application(archive: Served, settings: Settings) -> FastAPI:
    if not is_loopback(settings.host) or settings.allowed_hosts:
        if not archive.database.exists() or not archive.accounts.any():
            raise BadOption(
                "With no accounts, Sootline serves only this machine. First: sootline account add NAME --role admin"
            )
        if settings.host in ("0.0.0.0", "::") and not settings.allowed_hosts:
            raise BadOption("Give the name or address by which others reach this machine, as --allow-host NAME.")
    base_layer.check(settings.base_layer)
    archive.database.create()
    scratch = tempfile.TemporaryDirectory(prefix="sootline-")
    site = Site(archive, settings, Path(scratch.name))

    @asynccontextmanager
    async def lifetime(_: FastAPI) -> AsyncIterator[None]:
        with scratch, archive.database.shared():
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
    for kind in (SootlineError, HTTPException, RequestValidationError, OSError):
        app.add_exception_handler(kind, _refuse)
    for module in (*_PAGES, event, station):
        app.include_router(module.router, include_in_schema=False)
    app.include_router(json_api.router)
    app.mount("/static", StaticFiles(packages=[("sootline.service", "static")]))
    return app


def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(
            request, error.status_code, "There is no such page." if error.status_code == 404 else error.detail
        )
    if isinstance(error, RequestValidationError):
        return refusal(request, 422, " ".join(f"{fault['loc'][-1]}: {fault['msg']}." for fault in error.errors()))
    if isinstance(error, OSError):
        return refusal(request, 503, f"The server could not use its disk: {error.strerror}.")
    details = {"clashes": [asdict(clash) for clash in error.clashes]} if isinstance(error, Clashed) else {}
    details |= {"faults": [asdict(fault) for fault in error.faults]} if isinstance(error, BadInput) else {}
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 400)
    return refusal(request, status, str(error), **details)


def server(app: FastAPI, port: int) -> tuple[uvicorn.Server, Callable[[], None], str]:
    """The server, the call that runs it, and its address. Port 0 is any free one."""
    host = app.state.site.settings.host
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise BadOption(
            f"Cannot listen at {host}, port {port}: {error.strerror}. Choose another with --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    made = uvicorn.Server(uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=10))
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    return made, lambda: made.run([listener]), address
