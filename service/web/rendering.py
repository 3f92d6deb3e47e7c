"""Pages, JSON and refusals. Templates escape everything, so users' text stays text."""

import json
from typing import Any
from urllib.parse import quote, urlencode

import pandas as pd
from fastapi import Request
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from jinja2 import Environment, PackageLoader, StrictUndefined

from ...catalogue.times import iso
from ...messages import counted
from ...publish.files.csv_text import as_text
from ...publish.reports.summary import settings_in_words
from ...version import __version__
from ..fdsn.protocol import error_text

FOREVER = {"cache-control": "private, max-age=31536000, immutable"}
"""For what is named by its content."""


def link(path: str, /, **query: Any) -> str:
    given = urlencode({name: value for name, value in query.items() if value is not None and value != ""}, True)
    return quote(path) + f"?{given}" * bool(given)


def rows_of(table: pd.DataFrame, digits: int | None = None) -> list[dict[str, str]]:
    """As text, for a page."""
    return as_text(table, digits).to_dict("records")


def items_of(table: pd.DataFrame) -> list[dict[str, Any]]:
    """As JSON values, with null for a blank."""
    times = {name: iso(column) for name, column in table.select_dtypes("datetimetz").items()}
    plain = table.assign(**times).replace([float("inf"), float("-inf")], None).astype(object)
    return plain.where(plain.notna(), None).to_dict("records")


_TEMPLATES = Environment(
    loader=PackageLoader("sootline.service", "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"link": link, "counted": counted, "version": __version__}
_TEMPLATES.filters |= {
    "words": lambda value: settings_in_words(json.loads(value) if isinstance(value, str) else value),
    "minute": lambda text: text[:16].replace("T", " "),
    "clock": lambda text: text.replace("T", " ").removesuffix("Z"),
    "grouped": "{:,}".format,
}


def page(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    state = request.state
    shared = {"user": state.user, "csrf": state.csrf, "has_accounts": state.has_accounts, "path": request.url.path}
    return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(shared | values), status)


def see(path: str, /, **query: Any) -> RedirectResponse:
    return RedirectResponse(link(path, **query), 303)


def attachment(name: str) -> dict[str, str]:
    """Headers by which a browser saves a file, and never shows it as a page."""
    return {
        "content-disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}",
        "content-type": "application/octet-stream",
        "content-security-policy": "sandbox; default-src 'none'",
    }


def is_for_programs(request: Request) -> bool:
    path = request.scope["path"]
    return path.startswith(("/api/", "/fdsnws/")) or request.headers.get("accept", "").startswith("application/json")


def refusal(request: Request, status: int, message: str, **details: Any) -> Response:
    headers = {"www-authenticate": "Bearer"} if status == 401 else None
    if request.scope["path"].startswith("/fdsnws/"):
        return Response(error_text(request, status, message), status, headers, "text/plain")
    if is_for_programs(request):
        return JSONResponse({"detail": message, **details}, status, headers)
    return page(request, "refusal", status, message=message, code=status)
