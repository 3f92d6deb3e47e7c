"""The `[page]` part of a form: the columns of a scanned table, and what each may hold."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..messages import Message

NO_VALUE = re.compile(r"[-‐-―−]*")
DITTO = '"'
HEADING = 0
"""The number of the column in which a heading has its one cell."""
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)")
_SECONDS = {"hours": 3600, "minutes": 60, "seconds": 1}


@dataclass(frozen=True)
class Column:
    """What one column of a scanned table may hold."""

    name: str = ""
    """The heading that a typed table would give it. A column with no name is read, and kept out of the records."""
    pattern: str | None = None
    range: tuple[float, float] | None = None
    order: str | None = None
    repeat: bool = False
    """Whether an empty cell means the one above."""

    @cached_property
    def with_doubts(self) -> str | None:
        """The pattern, widened to allow the brackets or question mark with which observers wrote doubtful values."""
        plain = self.pattern and re.sub(r"\(\?P<\w+>", "(?:", self.pattern)
        return plain and rf"(?:{plain})\??|\((?:{plain})\)"

    def parts(self, text: str) -> dict[str, str] | None:
        """Split a cell into its `value` and the pattern's other named groups. Return None if it does not match."""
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
        """Return the `doubt` to store with a cell whose text is off the pattern or out of range, or else None."""
        if NO_VALUE.fullmatch(text) or text == DITTO:
            return None
        if self.parts(text) is None:
            return "does not fit the column's pattern"
        if self.range and (number := self.number(text)) is not None and not self.range[0] <= number <= self.range[1]:
            return f"outside {self.range[0]:g} to {self.range[1]:g}"
        return None


@dataclass(frozen=True)
class PageForm:
    """The columns of a scanned table, from left to right."""

    columns: tuple[Column, ...]
    heading: str | None = None
    """The pattern of a line above the rows. Its named groups are columns that those rows share."""

    @property
    def needed(self) -> int:
        """How many of its columns a page must have. One last column of free text, such as remarks, may be missing."""
        return len(self.columns) - (self.columns[-1].pattern is None and any(each.pattern for each in self.columns))

    @classmethod
    def of(cls, entries: dict[str, Any]) -> "PageForm":
        """Make the form from the TOML table `[page]`, in which `page_faults` must have found nothing."""
        columns = []
        for entry in entries["columns"]:
            rest: dict[str, Any] = {
                key: tuple(value) if key == "range" else value for key, value in entry.items() if key[:4] != "name"
            }
            columns += [Column(name, **rest) for name in entry.get("names", [entry.get("name", "")])]
        return cls(tuple(columns), entries.get("heading"))


def page_faults(entries: Any) -> Iterator[Message]:
    """Yield all that is wrong with the TOML table `[page]` of a form."""
    columns = entries.get("columns") if isinstance(entries, dict) else None
    if not (isinstance(columns, list) and columns and all(isinstance(column, dict) for column in columns)):
        template = 'page needs its columns, from left to right: columns = [{{ name = "date" }}, …]'
        yield Message("page-form-no-columns", template)
        return
    for key in entries.keys() - {"columns", "heading"}:
        yield Message("page-form-unknown-key", "page has no '{key}'; it may have columns, heading", key=key)
    if "heading" in entries and (cause := _pattern_fault(entries["heading"])):
        yield Message("page-form-bad-heading", "the page's heading {cause}", cause=cause)
    names = [name for column in columns for name in [column.get("name"), *_as_list(column.get("names"))] if name]
    for name in (name for name in names if names.count(name) > 1):
        yield Message("page-form-name-twice", "two of the page's columns are named {name}", name=name)
    template = "entry {number} of the page's columns: {key} {cause}"
    for number, column in enumerate(columns, 1):
        for key in column:
            if cause := _column_fault(column, key):
                yield Message("page-form-bad-column", template, number=number, key=key, cause=cause)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _column_fault(column: dict[str, Any], key: str) -> Message | None:
    value = column[key]

    def is_list_of(*kinds: type) -> bool:
        return isinstance(value, list) and bool(value) and all(type(item) in kinds for item in value)

    if key == "pattern":
        return _pattern_fault(value)
    rules = {
        "name": (isinstance(value, str), "text"),
        "names": (is_list_of(str) and "name" not in column, "a list, instead of name"),
        "range": (is_list_of(int, float) and len(value) == 2 and value[0] <= value[1], "[least, most]"),
        "order": (value in ("rising", "falling"), "rising or falling"),
        "repeat": (isinstance(value, bool), "true or false"),
    }
    if key not in rules:
        template = "is not known; a column may have name, names, pattern, range, order, repeat"
        return Message("page-column-unknown-key", template)
    holds, wanted = rules[key]
    return None if holds else Message("page-column-bad-value", "should be {wanted}", wanted=wanted)


def _pattern_fault(pattern: Any) -> Message | None:
    try:
        re.compile(pattern)
    except (re.error, TypeError, RecursionError, OverflowError) as error:
        return Message("page-form-bad-pattern", "is not a regular expression: {cause}", cause=str(error))
    return None
