"""How a record's column is declared, for the readers of tables, `amend`, `show` and the database alike."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from .times import TIME


@dataclass(frozen=True)
class Column:
    """One column of a kind of record. Declare it with `text`, `number` or one of the other functions here."""

    name: str
    holds: Literal["text", "number", "count", "id", "instant"]
    """The type. A count has 32 bits and an id 64. An instant is microseconds of UTC, and a datetime in a DataFrame."""
    required: bool = False
    within: tuple[float, float] | None = None
    headings: tuple[str, ...] = ()
    """The other names that a table may give the column."""

    @property
    def dtype(self) -> str:
        """The column's type in pandas."""
        if self.holds in ("count", "id"):
            return "int64" if self.required else "Int64"
        return {"text": "str", "number": "float64", "instant": TIME}[self.holds]


def text(name: str, *headings: str, required: bool = False) -> Column:
    """Declare text, which is kept as it was written."""
    return Column(name, "text", required, headings=headings)


def names(*names: str) -> list[Column]:
    """Declare texts that no record may be without."""
    return [text(name, required=True) for name in names]


def number(name: str, low: float, high: float, *headings: str, required: bool = False) -> Column:
    """Declare a number. Make its range wide enough for any real value, and narrow enough to catch a wrong unit."""
    return Column(name, "number", required, (low, high), headings)


def numbers(*names: str, required: bool = False) -> list[Column]:
    """Declare numbers that have no range."""
    return [Column(name, "number", required) for name in names]


def counts(*names: str, required: bool = True) -> list[Column]:
    return [Column(name, "count", required) for name in names]


def instants(*names: str, required: bool = False) -> list[Column]:
    return [Column(name, "instant", required) for name in names]


def dtypes_of(columns: Iterable[Column]) -> dict[str, str]:
    """Map the name of each column to its type in pandas."""
    return {column.name: column.dtype for column in columns}
