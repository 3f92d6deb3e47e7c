"""Renders pages, and turns tables into text or JSON. Templates escape everything, so users' text stays text."""

import json
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, urlencode

import pandas as pd
from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from ...catalogue.times import iso
from ...messages import counted
from ...publish.files.csv_text import as_text
from ...publish.reports.summary import settings_in_words
from ...version import __version__
from .wording import Wording, label_of, on_page

FOREVER = {"cache-control": "private, max-age=31536000, immutable"}
"""The headers for an answer whose address names its content, so that a browser may keep it for good."""


def link(path: str, /, **query: Any) -> str:
    """Make an address with a query, leaving out the blank values."""
    given = urlencode({name: value for name, value in query.items() if value is not None and value != ""}, True)
    return quote(path) + f"?{given}" * bool(given)


def rows_of(table: pd.DataFrame, digits: int | None = None) -> list[dict[str, str]]:
    """Return a table's rows with every cell as text, for a page."""
    return as_text(_cells_worded(table, on_page), digits).to_dict("records")


def items_of(table: pd.DataFrame, wording: Wording = on_page) -> list[dict[str, Any]]:
    """Return a table's rows as JSON values, with null for a blank."""
    table = _cells_worded(table, wording)
    times = {name: iso(column) for name, column in table.select_dtypes("datetimetz").items()}
    plain = table.assign(**times).replace([float("inf"), float("-inf")], None).astype(object)
    return plain.where(plain.notna(), None).to_dict("records")


def _cells_worded(table: pd.DataFrame, wording: Wording) -> pd.DataFrame:
    """Word the messages in a table. Only a column of objects can hold any, as one of text keeps the bare words."""
    names = [name for name, dtype in table.dtypes.items() if pd.api.types.is_object_dtype(dtype)]
    worded = {name: pd.Series(map(wording, table[name]), table.index, object) for name in names}
    return table.assign(**worded) if worded else table


def _lines(messages: Iterable[str]) -> str:
    """Put each message on a line. Jinja's `join` would make bare words of them before they are worded."""
    return "\n".join(map(on_page, messages))


_TEMPLATES = Environment(
    loader=PackageLoader("sootline.service", "templates"),
    autoescape=True,
    finalize=on_page,  # Whatever message a template prints names its options by their fields.
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"link": link, "counted": counted, "label_of": label_of, "version": __version__}
_TEMPLATES.filters |= {
    "words": lambda value: settings_in_words(json.loads(value) if isinstance(value, str) else value),
    "minute": lambda text: text[:16].replace("T", " "),
    "lines": _lines,
    "moment": lambda text: text.replace("T", " ").removesuffix("Z"),
    "grouped": "{:,}".format,
}


def page(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    state = request.state
    shared = {"user": state.user, "csrf": state.csrf, "has_accounts": state.has_accounts, "path": request.url.path}
    return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(shared | values), status)


def see(path: str, /, **query: Any) -> RedirectResponse:
    return RedirectResponse(link(path, **query), 303)


def attachment(name: str) -> dict[str, str]:
    """Return the headers by which a browser saves a file, and never shows it as a page."""
    return {
        "content-disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}",
        "content-type": "application/octet-stream",
        "content-security-policy": "sandbox; default-src 'none'",
    }
