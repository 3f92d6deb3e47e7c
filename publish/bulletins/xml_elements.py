"""Builds XML, with Sootline's own namespace for what the standards have no place for."""

import re
import zlib
from math import isnan
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pandas as pd

from ...ingest.text.xml import OWN_NAMESPACE

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
OWN = f'xmlns:sootline="{OWN_NAMESPACE}"'
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def element(name: str, parent: Element | None = None, /, **attributes: Any) -> Element:
    """Make an element. Blank attributes are left out, and those named `own_…` go into Sootline's namespace."""
    filled = {key.replace("own_", "sootline:"): _text(value) for key, value in attributes.items() if _is_filled(value)}
    return Element(name, filled) if parent is None else SubElement(parent, name, filled)


def put(parent: Element, path: str, value: Any) -> None:
    """Set the text at a path such as `time/value`, unless the value is blank."""
    if _is_filled(value):
        for name in path.split("/"):
            parent = child if (child := parent.find(name)) is not None else SubElement(parent, name)
        parent.text = _text(value)


def as_text(root: Element, level: int) -> str:
    indent(root, level=level)
    return "  " * level + tostring(root, encoding="unicode")


def _is_filled(value: Any) -> bool:
    return not isnan(value) if isinstance(value, float) else isinstance(value, str) or pd.notna(value)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(value)
    if isinstance(value, pd.Timestamp):
        return value.isoformat(timespec="microseconds").replace("+00:00", "Z")
    return _NOT_XML.sub("\ufffd", str(value))


def plain_name(name: str) -> str:
    """Make a name safe as a part of an identifier. Two names that differ stay different."""
    plain = re.sub(r"[^A-Za-z0-9_.-]", "_", name)
    return name if plain == name else f"{plain}~{zlib.crc32(name.encode()):08x}"
