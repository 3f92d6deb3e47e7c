"""A form: a small TOML file that says how one series of tables is laid out."""

import os
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, get_args, get_origin

from ...errors import BadInput, BadOption, Fault
from ...scans.form import PageForm, page_faults
from .. import limits
from ..declared import Declared
from ..text.document import Document

TABLES = ("stations", "events", "readings", "logbook", "clocks", "residuals", "differentials", "model")
_DECLARED = {"encoding": str, "timezone": str, "century": int, "date_order": str, "crs": str, "agency": str}


@dataclass(frozen=True)
class Form:
    name: str
    text: str
    """As it was written, to be stored with each source that it reads."""
    table: str | None = None
    header_line: int | None = None
    """0 if there is none, and the columns go by number."""
    first_line: int | None = None
    delimiter: str | None = None
    widths: list[int] = field(default_factory=list)
    event_names: str | None = None
    doubtful_weight: float = 0.5
    ignore: list[str | int] = field(default_factory=list)
    columns: dict[str, str | int] = field(default_factory=dict)
    constants: dict[str, str | float] = field(default_factory=dict)
    scale: dict[str, float] = field(default_factory=dict)
    replace: dict[str, dict[str, str | float]] = field(default_factory=dict)
    page: PageForm | None = None


def declare(form: str | os.PathLike[str] | Document | None = None, skip: Any = (), **given: Any) -> Declared:
    """What the flags say, and where they are silent what the form says."""
    if unknown := given.keys() - {declared.name for declared in fields(Declared)}:
        raise BadOption(f"ingest has no option --{min(unknown).replace('_', '-')}.")
    kinds = tuple(word for part in ([skip] if isinstance(skip, str) else skip or ()) for word in part.split(","))
    flags: dict[str, Any] = {name: value for name, value in given.items() if value is not None} | {"skip": kinds}
    if form is None:
        return Declared(**flags)
    document = form if isinstance(form, Document) else _opened(os.fspath(form))
    if len(document.data) > limits.FORM_BYTES:
        raise document.refused(None, f"a form is at most {limits.FORM_BYTES:,} bytes")
    try:
        entries = tomllib.loads(document.text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        raise document.refused(line and int(line[1]), f"this is not TOML: {error}") from None
    causes = ((key, page_faults(value) if key == "page" else [_fault(key, value)]) for key, value in entries.items())
    if faults := [Fault(document.path, _line_of(document, key), c) for key, found in causes for c in found if c]:
        raise BadInput(faults)
    settings = {name: entries.pop(name) for name in _DECLARED if name in entries}
    if "page" in entries:
        entries["page"] = PageForm.of(entries["page"])
    return Declared(**settings | flags, form=Form(document.name, document.text, **entries))


def _opened(path: str) -> Document:
    try:
        with Path(path).open("rb") as stream:
            return Document(path, stream.read(limits.FORM_BYTES + 1), Declared())
    except OSError as error:
        raise BadInput([Fault(path, None, f"cannot be read: {error.strerror}")]) from None


def _fault(key: str, value: Any) -> str | None:
    types = _DECLARED | {declared.name: declared.type for declared in fields(Form)[2:]}
    if key not in types:
        return f"a form has no '{key}'; it may have {', '.join(types)}"
    if not _is(value, types[key]):
        return (
            f"{key} should be {getattr(types[key], '__name__', '') if types[key] in (str, int, float) else types[key]}"
        )
    rules: dict[str, tuple[Callable[[], object], str]] = {
        "table": (lambda: value in TABLES, f"one of {', '.join(TABLES)}"),
        "header_line": (lambda: value >= 0, "0 or more"),
        "first_line": (lambda: value >= 1, "1 or more"),
        "delimiter": (lambda: len(value) == 1 and value not in '"\r\n', "one character"),
        "widths": (lambda: all(width > 0 for width in value), "above 0"),
        "event_names": (lambda: re.fullmatch("[^#]*#+[^#]*", value), "a name with # for each digit, such as K##"),
        "doubtful_weight": (lambda: 0 <= value <= 1, "from 0 to 1"),
    }
    holds, wanted = rules.get(key, (lambda: True, ""))
    return None if holds() else f"{key} should be {wanted}"


def _is(value: Any, kind: Any) -> bool:
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (list, dict):
        return isinstance(value, origin) and all(
            _is(item, parts[-1]) for item in (value.values() if origin is dict else value)
        )
    return any(_is(value, part) for part in parts) if parts else type(value) in (kind, int if kind is float else kind)


def _line_of(document: Document, key: str) -> int | None:
    return next((n for n, line in document.numbered if re.match(rf"\s*\[?\s*\"?{re.escape(key)}\b", line)), None)
