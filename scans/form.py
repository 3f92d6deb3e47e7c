"""The `[page]` part of a form: the columns of a scanned table, and what each may hold."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

NO_VALUE = re.compile(r"[-‐-―−]*")
DITTO = '"'
HEADING = 0
"""The column of a heading's one cell."""
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)")
_SECONDS = {"hours": 3600, "minutes": 60, "seconds": 1}


@dataclass(frozen=True)
class Column:
    name: str = ""
    """As a table would head it. A column with no name is read, and kept out of the records."""
    pattern: str | None = None
    range: tuple[float, float] | None = None
    order: str | None = None
    repeat: bool = False
    """An empty cell means the one above."""

    @cached_property
    def with_doubts(self) -> str | None:
        """Its pattern, and the same in brackets or with a question mark, as observers wrote doubtful readings."""
        plain = self.pattern and re.sub(r"\(\?P<\w+>", "(?:", self.pattern)
        return plain and rf"(?:{plain})\??|\((?:{plain})\)"

    def parts(self, text: str) -> dict[str, str] | None:
        """The cell's `value`, and what its pattern's other named groups hold. None if it does not match."""
        bare = text[1:-1] if text.startswith("(") and text.endswith(")") else text.removesuffix("?")
        for tried, doubt in ((text, ""), (bare, "?")):
            if match := re.fullmatch(self.pattern or ".*", tried):
                groups = {name: part or "" for name, part in match.groupdict().items()}
                if spans := [(groups.pop(unit), each) for unit, each in _SECONDS.items() if unit in groups]:
                    if not all(_NUMBER.fullmatch(part or "0") for part, _ in spans):
                        return None
                    places = max(len(re.sub("^[^.,]*.?", "", part)) for part, _ in spans)
                    total_s = sum(float(part.replace(",", ".") or 0) * each for part, each in spans)
                    groups["value"] = f"{total_s:.{places}f}"
                value = groups.pop("value", tried)
                return {"value": value and value + doubt, **groups}
        return None

    def number(self, text: str) -> float | None:
        value = (self.parts(text) or {}).get("value", "").replace(" ", "").strip("(?)")
        return float(value.replace(",", ".")) if _NUMBER.fullmatch(value) else None

    def fault(self, text: str) -> str | None:
        """Why a cell cannot hold this text."""
        if NO_VALUE.fullmatch(text) or text == DITTO:
            return None
        if self.parts(text) is None:
            return "does not fit the column's pattern"
        if self.range and (number := self.number(text)) is not None and not self.range[0] <= number <= self.range[1]:
            return f"outside {self.range[0]:g} to {self.range[1]:g}"
        return None


@dataclass(frozen=True)
class PageForm:
    columns: tuple[Column, ...]
    heading: str | None = None
    """The pattern of a line above the rows. Its named groups are columns that those rows share."""

    @property
    def needed(self) -> int:
        """How many of its columns a page must have. One last column of free text, such as remarks, may be missing."""
        return len(self.columns) - (self.columns[-1].pattern is None and any(each.pattern for each in self.columns))

    @classmethod
    def of(cls, entries: dict[str, Any]) -> "PageForm":
        """From entries that have no `page_faults`."""
        columns = []
        for entry in entries["columns"]:
            rest: dict[str, Any] = {
                key: tuple(value) if key == "range" else value for key, value in entry.items() if key[:4] != "name"
            }
            columns += [Column(name, **rest) for name in entry.get("names", [entry.get("name", "")])]
        return cls(tuple(columns), entries.get("heading"))


def page_faults(entries: Any) -> Iterator[str]:
    columns = entries.get("columns") if isinstance(entries, dict) else None
    if not (isinstance(columns, list) and columns and all(isinstance(column, dict) for column in columns)):
        yield 'page needs its columns, from left to right: columns = [{ name = "date" }, …]'
        return
    yield from (f"page has no '{key}'; it may have columns, heading" for key in entries.keys() - {"columns", "heading"})
    if "heading" in entries and (cause := _pattern_fault(entries["heading"])):
        yield f"the page's heading {cause}"
    names = [name for column in columns for name in [column.get("name"), *_as_list(column.get("names"))] if name]
    yield from (f"two of the page's columns are named {name}" for name in names if names.count(name) > 1)
    for number, column in enumerate(columns, 1):
        yield from (f"entry {number} of the page's columns: {cause}" for cause in _column_faults(column))


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _column_faults(column: dict[str, Any]) -> Iterator[str]:
    def is_list(value: Any, *kinds: type) -> bool:
        return isinstance(value, list) and bool(value) and all(type(item) in kinds for item in value)

    for key, value in column.items():
        wanted = {
            "name": None if isinstance(value, str) else "should be text",
            "names": None if is_list(value, str) and "name" not in column else "should be a list, instead of name",
            "pattern": _pattern_fault(value) if key == "pattern" else None,
            "range": None
            if is_list(value, int, float) and value == sorted(value)[-2:] != value[:1]
            else "should be [least, most]",
            "order": None if value in ("rising", "falling") else "should be rising or falling",
            "repeat": None if isinstance(value, bool) else "should be true or false",
        }
        if cause := wanted.get(key, f"is not known; a column may have {', '.join(wanted)}"):
            yield f"{key} {cause}"


def _pattern_fault(pattern: Any) -> str | None:
    try:
        re.compile(pattern)
    except (re.error, TypeError, RecursionError, OverflowError) as error:
        return f"is not a regular expression: {error}"
    return None
