"""Fields of punched cards. Columns count from 1 and include both ends, as in the programs' manuals."""

import re
from itertools import pairwise

from .dates import Unreadable, step_of

DATE_PARTS = ("year", "month", "day", "hour", "minute")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")


class Card:
    def __init__(self, line: str) -> None:
        if "\t" in line.rstrip():
            raise Unreadable("a tab hides which column each field is in; replace it with spaces")
        self._line = line

    def text(self, first: int, last: int | None = None) -> str:
        return self._line[first - 1 : last or first].strip()

    def number(self, first: int, last: int, what: str, implied: int = 0) -> float | None:
        """A Fortran F field, or None if it is blank. With no point written, it has `implied` decimals."""
        field = self.text(first, last)
        if not field:
            return None
        if not _NUMBER.fullmatch(field):
            raise Unreadable(f"{what} '{field}' in columns {first}-{last} is not a number")
        if "." in field:
            return float(field)
        # Old compilers took trailing blanks for zeros and new ones drop them, so `53   ` is 53.00 or 0.53.
        if implied and int(field) and not self.text(last):
            raise Unreadable(f"{what} '{field}' in columns {first}-{last} needs a point, or to end in {last}")
        return int(field) / 10**implied

    def required(self, first: int, last: int, what: str, implied: int = 0) -> float:
        value = self.number(first, last, what, implied)
        if value is None:
            raise Unreadable(f"{what} in columns {first}-{last} is blank")
        return value

    def whole(self, first: int, last: int, what: str) -> int:
        """A Fortran I field, in which a blank is 0."""
        field = self.text(first, last)
        if field and not re.fullmatch("[0-9]+", field):
            where = f"column {first}" if first == last else f"columns {first}-{last}"
            raise Unreadable(f"{what} '{field}' in {where} is not a whole number")
        return int(field or 0)

    def step(self, first: int, last: int, implied: int) -> float:
        """The last place of an F field."""
        field = self.text(first, last)
        return step_of(field) if "." in field else 10.0**-implied

    def require_edge(self, column: int, what: str) -> None:
        """Refuse a number that runs from `column` into the next, as one on a shifted card does."""
        if re.fullmatch(r"[0-9.]{2}", self._line[column - 1 : column + 1]):
            raise Unreadable(f"{what} runs across columns {column} and {column + 1}; is the card shifted?")

    def angle(
        self, whole: tuple[int, int], minutes: tuple[int, int], letter: int, what: str, implied: int = 2
    ) -> float:
        """A latitude or longitude in degrees and minutes. A blank hemisphere is north, or west."""
        written = self.required(*whole, f"degrees of {what}"), self.number(*minutes, f"minutes of {what}", implied) or 0
        return degrees(*written, self.text(letter), what)

    def date(self, first: int, year_width: int) -> list[int]:
        """Year, month, day, hour and minute, packed from a column on."""
        begins = [first, *range(first + year_width, first + year_width + 10, 2)]
        return [self.whole(a, b - 1, f"the {name}") for (a, b), name in zip(pairwise(begins), DATE_PARTS, strict=True)]


def degrees(whole: float, minutes: float, hemisphere: str, what: str) -> float:
    """A `latitude` or `longitude`. A blank hemisphere is north, or west, as on the cards of California."""
    positive, negative, blank = "NSN" if what == "latitude" else "EWW"
    if (letter := hemisphere.upper() or blank) not in (positive, negative):
        raise Unreadable(f"the hemisphere '{hemisphere}' is neither {positive} nor {negative}")
    if whole < 0 or not 0 <= minutes <= 60:
        raise Unreadable(f"{whole:g} degrees {minutes:g} minutes is not an angle")
    return round(whole + minutes / 60, 9) * (1 if letter == positive else -1)


def quarter_weight(code: int) -> float:
    """The weight of HYPO71's codes 0 to 4, which HYPOINVERSE and SEISAN took over."""
    return max(4 - code, 0) / 4


def free_date(fields: list[str]) -> list[int]:
    """Year, month, day, hour and minute, from five fields."""
    return [free_whole(field, f"the {name}") for field, name in zip(fields, DATE_PARTS, strict=True)]


def free_number(field: str, what: str) -> float:
    """A number from a line whose fields are split on blanks."""
    if not re.fullmatch(_NUMBER.pattern + r"(?:[eE][+-]?[0-9]{1,2})?", field):
        raise Unreadable(f"{what} '{field}' is not a number")
    return float(field)


def free_whole(field: str, what: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", field):
        raise Unreadable(f"{what} '{field}' is not a whole number")
    return int(field)
