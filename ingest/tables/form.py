"""Reads a form, the small TOML file that says how one series of tables is laid out, and joins it with the options."""

import os
import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args, get_origin

from ...errors import BadInput, BadOption, Fault
from ...messages import Message
from ...scans.form import PageForm, page_faults
from .. import limits
from ..declared import Declared, Form
from ..files import cannot_read
from ..text.document import Document

__all__ = ["TABLES", "Form", "declare"]

TABLES = ("stations", "events", "readings", "logbook", "clocks", "residuals", "differentials", "model")
_DECLARED = {"encoding": str, "timezone": str, "century": int, "date_order": str, "crs": str, "agency": str}


def declare(form: str | os.PathLike[str] | Document | None = None, skip: Any = (), **given: Any) -> Declared:
    """Return what the options declare, and where they are silent what the form does."""
    known = [declared.name for declared in fields(Declared) if declared.compare]
    if unknown := given.keys() - known:
        raise BadOption.unknown("ingest", min(unknown), known)
    kinds = tuple(word for part in ([skip] if isinstance(skip, str) else skip or ()) for word in part.split(","))
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None} | {"skip": kinds}
    if form is None:
        return Declared(**options)
    document = form if isinstance(form, Document) else _opened(os.fspath(form))
    if len(document.data) > limits.FORM_BYTES:
        template = "a form is at most {limit_bytes:,} bytes"
        raise document.refused(None, Message("form-too-large", template, limit_bytes=limits.FORM_BYTES))
    try:
        entries = tomllib.loads(document.without_nul().text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        cause = Message("form-not-toml", "this is not TOML: {reason}", reason=str(error))
        raise document.refused(line and int(line[1]), cause) from None
    causes = ((key, page_faults(value) if key == "page" else [_fault(key, value)]) for key, value in entries.items())
    if faults := [Fault(document.path, _line_of(document, key), c) for key, found in causes for c in found if c]:
        raise BadInput(faults)
    settings = {name: entries.pop(name) for name in _DECLARED if name in entries}
    if "page" in entries:
        entries["page"] = PageForm.of(entries["page"])
    return Declared(**settings | options, form=Form(document.name, document.text, **entries))


def _opened(path: str) -> Document:
    try:
        with Path(path).open("rb") as stream:
            return Document(path, stream.read(limits.FORM_BYTES + 1), Declared())
    except OSError as error:
        raise BadInput([cannot_read(path, error)]) from None


def _fault(key: str, value: Any) -> Message | None:
    types = _DECLARED | {declared.name: declared.type for declared in fields(Form)[2:]}
    if key not in types:
        return Message("form-unknown-key", "a form has no '{key}'; it may have {known:all}", key=key, known=types)
    if not _is(value, types[key]):
        wanted = getattr(types[key], "__name__", "") if types[key] in (str, int, float) else str(types[key])
        return Message("form-wrong-type", "{key} should be {type}", key=key, type=wanted)
    match key:
        case "table" if value not in TABLES:
            return Message("form-unknown-table", "table should be one of {known:all}", known=TABLES)
        case "header_line" if value < 0:
            return Message("form-bad-header-line", "header_line should be 0 or more")
        case "first_line" if value < 1:
            return Message("form-bad-first-line", "first_line should be 1 or more")
        case "delimiter" if len(value) != 1 or value in '"\r\n':
            return Message("form-bad-delimiter", "delimiter should be one character")
        case "widths" if any(width <= 0 for width in value):
            return Message("form-bad-widths", "widths should be above 0")
        case "event_names" if not re.fullmatch("[^#]*#+[^#]*", value):
            return Message("form-bad-event-names", "event_names should be a name with # for each digit, such as K##")
        case "doubtful_weight" if not 0 <= value <= 1:
            return Message("form-bad-doubtful-weight", "doubtful_weight should be from 0 to 1")
    return None


def _is(value: Any, kind: Any) -> bool:
    """Tell whether a TOML value has the annotated type. A whole number will do for a float."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (list, dict):
        return isinstance(value, origin) and all(
            _is(item, parts[-1]) for item in (value.values() if origin is dict else value)
        )
    return any(_is(value, part) for part in parts) if parts else type(value) in (kind, int if kind is float else kind)


def _line_of(document: Document, key: str) -> int | None:
    return next((n for n, line in document.numbered if re.match(rf"\s*\[?\s*\"?{re.escape(key)}\b", line)), None)
