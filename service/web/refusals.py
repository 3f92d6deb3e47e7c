"""Answers a request that cannot be done: with a page, with JSON, or with the FDSN's error text."""

from dataclasses import asdict
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException

from ...errors import ArchiveUnavailable, BadInput, Conflict, NotFound, SootlineError, Unavailable
from ...messages import Message
from ...scans.entries import Clashed
from .rendering import page
from .wording import Wording, code_and_parameters, in_api, in_run_request, on_page

FDSN_VERSIONS = {"event": "1.2.0", "station": "1.1.0"}
REFUSED = (SootlineError, HTTPException, RequestValidationError, OSError)
"""The errors that `refuse` answers. Any other is a fault in Sootline."""
_STATUSES = {NotFound: 404, Conflict: 409, BadInput: 422, ArchiveUnavailable: 503, Unavailable: 503}


def refuse(request: Request, error: Exception) -> Response:
    """Answer a request whose route raised one of the `REFUSED` errors."""
    if isinstance(error, HTTPException):
        is_unrouted = error.status_code == 404 and not isinstance(error.detail, Message)
        message = Message("no-such-route", "There is no such page.") if is_unrouted else error.detail
        return refusal(request, error.status_code, message)
    if isinstance(error, RequestValidationError):
        causes = [
            Message("invalid-parameter", "{name}: {cause}.", name=fault["loc"][-1], cause=fault["msg"])
            for fault in error.errors()
        ]
        return refusal(request, 422, Message.joined("invalid-request", causes))
    if not isinstance(error, SootlineError):
        template = "The server could not use its disk: {cause}."
        return refusal(request, 503, Message("server-disk", template, cause=getattr(error, "strerror", error)))
    details: dict[str, Any] = {}
    if isinstance(error, Clashed):
        details["clashes"] = [asdict(clash) for clash in error.clashes]
    if isinstance(error, BadInput):
        wording = wording_for(request)
        details["faults"] = [
            {"file": fault.file, "line": fault.line, "cause": wording(fault.cause)}
            | code_and_parameters(fault.cause, wording)
            for fault in error.faults
        ]
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 400)
    return refusal(request, status, error.message, **details)


def refusal(request: Request, status: int, message: str, **details: Any) -> Response:
    """Refuse a request in the form that its sender reads. `details` go into the JSON alone."""
    headers, wording = {"www-authenticate": "Bearer"} if status == 401 else None, wording_for(request)
    if request.scope["path"].startswith("/fdsnws/"):
        return Response(error_text(request, status, wording(message)), status, headers, "text/plain")
    if is_for_programs(request):
        said = {"detail": wording(message), **code_and_parameters(message, wording), **details}
        return JSONResponse(said, status, headers)
    return page(request, "refusal", status, message=message, code=status)


def is_for_programs(request: Request) -> bool:
    """Tell whether a request wants data, and not a page. Those of the pages' own scripts do too."""
    path = request.scope["path"]
    return path.startswith(("/api/", "/fdsnws/")) or request.headers.get("accept", "").startswith("application/json")


def wording_for(request: Request) -> Wording:
    """Choose how to name options. What a page's script gets as JSON is shown to a person, so it names fields."""
    path = request.scope["path"]
    if path == "/api/runs" or path.startswith("/api/tasks/"):
        return in_run_request
    return in_api if path.startswith(("/api/", "/fdsnws/")) else on_page


def error_text(request: Request, status: int, message: str) -> str:
    """Lay out an error as the FDSN's specification does."""
    service = "station" if "/station/" in request.scope["path"] else "event"
    parts = (
        f"Error {status}: {HTTPStatus(status).phrase}",
        message,
        f"Usage details are available from {request.base_url}fdsnws/{service}/1/application.wadl",
        f"Request:\n{request.url}",
        f"Request Submitted:\n{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        f"Service version:\n{FDSN_VERSIONS[service]}",
    )
    return "\n\n".join(parts) + "\n"
