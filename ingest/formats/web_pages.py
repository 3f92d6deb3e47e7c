"""Gives the text of a listing that was saved as a web page, as the ISC serves its bulletins and stations."""

import html
import re
from collections.abc import Iterable

from ..text.document import Document

_PAGE = re.compile(r"<(html|pre|table)\b", re.IGNORECASE)
_TAG = re.compile(r"</?[A-Za-z!][^<>]*>")
_END_OF_CELL = re.compile(r"</t[dh]>", re.IGNORECASE)


def plain_lines(document: Document) -> list[str]:
    """Return all the lines, without their markup if the file is a web page. A table's cells end in `|`."""
    return _plain(document.lines) if _is_page(document) else document.lines


def plain_head(document: Document) -> list[str]:
    """Return the first lines that hold anything, likewise."""
    return _plain(document.head) if _is_page(document) else document.head


def _is_page(document: Document) -> bool:
    return bool(_PAGE.search(document.text, 0, 100_000))


def _plain(lines: Iterable[str]) -> list[str]:
    return [html.unescape(_TAG.sub("", _END_OF_CELL.sub("|", line))).replace("\xa0", " ") for line in lines]
