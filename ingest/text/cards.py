"""Reads the fields of a bulletin's line: by column, as on a punched card, or in free format, split on blanks."""

import re
from collections.abc import Iterable
from itertools import pairwise

from ...messages import Message
from .dates import step_of
from .faults import Unreadable

DATE_PARTS = ("year", "month", "day", "hour", "minute")
BLANK_HEMISPHERE = Message("card-blank-hemisphere", "a blank hemisphere is north and west, as in HYPO71")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")
_OF_NUMBERS = frozenset("0123456789.-")
_DIGITS_OR_DOTS = re.compile(r"[0-9.]{2}")


class Card:
    """A line of fixed columns, which count from 1 and include both ends, as in the programs' manuals.

    A method's `what` is the name by which a fault calls the field.
    """

    def __init__(self, line: str) -> None:
        if "\t" in line.rstrip():
            template = "a tab hides which column each field is in; replace it with spaces"
            raise Unreadable(Message("card-has-tab", template))
        self._line = line

    def text(self, first: int, last: int | None = None) -> str:
        return self._line[first - 1 : last or first].strip()

    def columns(self, first: int, last: int) -> str:
        """Return a field with its blanks, which a short line is taken to end in."""
        return self._line[first - 1 : last].ljust(last - first + 1)

    def number(self, first: int, last: int, what: str, implied: int = 0) -> float | None:
        """Read a Fortran F field, which is None if it is blank. With no point written, it has `implied` decimals."""
        field = self.text(first, last)
        if not field:
            return None
        if not _NUMBER.fullmatch(field):
            raise Unreadable(not_a_number(what, field, first, last))
        if "." in field:
            return float(field)
        # Old compilers took trailing blanks for zeros and new ones drop them, so ` 53  ` is 53.00 or 0.53.
        if implied and int(field) and not self.text(last):
            template = "{what} '{text}' in columns {first}-{last} needs a point, or to end in {last}"
            raise Unreadable(Message("card-needs-point", template, what=what, text=field, first=first, last=last))
        return int(field) / 10**implied

    def required(self, first: int, last: int, what: str, implied: int = 0) -> float:
        value = self.number(first, last, what, implied)
        if value is None:
            raise Unreadable(blank_field(what, first, last))
        return value

    def whole(self, first: int, last: int, what: str) -> int:
        """Read a Fortran I field, in which a blank is 0."""
        field = self.text(first, last)
        if field and not re.fullmatch("[0-9]+", field):
            said = {"what": what, "text": field, "first": first, "last": last}
            if first == last:
                template = "{what} '{text}' in column {first} is not a whole number"
                raise Unreadable(Message("card-not-a-digit", template, **said))
            template = "{what} '{text}' in columns {first}-{last} is not a whole number"
            raise Unreadable(Message("card-not-whole", template, **said))
        return int(field or 0)

    def step(self, first: int, last: int, implied: int) -> float:
        """Return the value of an F field's last decimal place."""
        field = self.text(first, last)
        return step_of(field) if "." in field else 10.0**-implied

    def require_edge(self, column: int, what: str) -> None:
        """Refuse a number that runs from `column` into the next, as one on a shifted card does.

        A dot beside a number is no part of it where it stands for a blank, as the second one does in `12.70.S`.
        """
        if not _DIGITS_OR_DOTS.fullmatch(pair := self._line[column - 1 : column + 1]):
            return
        left, right = self._line[:column], self._line[column:]
        run = left[len(left.rstrip("0123456789.")) :] + right[: len(right) - len(right.lstrip("0123456789."))]
        if "." not in pair or re.fullmatch(r"[0-9]*\.[0-9]+", run):
            template = "{what} runs across columns {first} and {last}; is the card shifted?"
            raise Unreadable(Message("card-shifted", template, what=what, first=column, last=column + 1))

    def angle(
        self, whole: tuple[int, int], minutes: tuple[int, int], letter: int, what: str, implied: int = 2
    ) -> float:
        """Read a latitude or longitude in degrees and minutes. A blank hemisphere is north, or west."""
        written = self.required(*whole, f"degrees of {what}"), self.number(*minutes, f"minutes of {what}", implied) or 0
        return degrees(*written, self.text(letter), what)

    def date(self, first: int, year_width: int) -> list[int]:
        """Read the year, month, day, hour and minute, which stand side by side from a column on."""
        begins = [first, *range(first + year_width, first + year_width + 10, 2)]
        return [self.whole(a, b - 1, f"the {name}") for (a, b), name in zip(pairwise(begins), DATE_PARTS, strict=True)]


class Edges:
    """Where the fields of one kind of line end, by which a line that is shifted is known.

    `blank` has the columns that lie between fields. `after` has those that no word may run on from into the next.
    Where fields abut, `numbers` has the columns in which a number ends: one that ends a column later is shifted,
    since the next field, if it were full, would go on.
    """

    def __init__(self, blank: Iterable[int] = (), after: Iterable[int] = (), numbers: Iterable[int] = ()) -> None:
        kinds = (("(?= )", blank), ("(?![^ ][^ ])", after), ("(?![0-9.][0-9][^0-9.])", numbers))
        self._rules = sorted((column, rule) for rule, columns in kinds for column in columns)
        pattern, at = "", 1
        for column, rule in self._rules:
            pattern, at = f"{pattern}.{{{column - at}}}{rule}", column
        self._sound, self._width = re.compile(pattern), at + 2

    def hold(self, line: str) -> bool:
        return bool(self._sound.match(line.ljust(self._width)))

    def require(self, line: str) -> None:
        """Refuse a line on which anything stands between two fields, or runs from one into the next."""
        if not self.hold(line):
            padded = line.ljust(self._width)
            raise shifted(line, next(at for at, rule in self._rules if not re.match(rule, padded[at - 1 :])))


def require_flags(line: str, *columns: int) -> None:
    """Refuse a line on which part of a number stands in the column of a letter."""
    for column in columns:
        if line[column - 1 : column] in _OF_NUMBERS:
            raise shifted(line, column)


def shifted(line: str, column: int) -> Unreadable:
    """Make the fault of a line whose word at this column is out of its field."""
    word = line[:column].rpartition(" ")[2] + line[column:].partition(" ")[0]
    template = "'{text}' at column {column} is not within its field; is the line shifted?"
    return Unreadable(Message("card-out-of-field", template, text=word[:40], column=column))


def not_a_number(what: str, text: str, first: int, last: int) -> Message:
    template = "{what} '{text}' in columns {first}-{last} is not a number"
    return Message("card-not-a-number", template, what=what, text=text, first=first, last=last)


def blank_field(what: str, first: int, last: int) -> Message:
    return Message("card-field-blank", "{what} in columns {first}-{last} is blank", what=what, first=first, last=last)


def degrees(whole: float, minutes: float, hemisphere: str, what: str) -> float:
    """Return a `latitude` or `longitude` in degrees. A blank hemisphere is north, or west, as on California's cards."""
    positive, negative, blank = "NSN" if what == "latitude" else "EWW"
    if (letter := hemisphere.upper() or blank) not in (positive, negative):
        template = "the hemisphere '{text}' is neither {positive} nor {negative}"
        raise Unreadable(
            Message("card-bad-hemisphere", template, text=hemisphere, positive=positive, negative=negative)
        )
    if whole < 0 or not 0 <= minutes <= 60:
        template = "{degrees:g} degrees {minutes:g} minutes is not an angle"
        raise Unreadable(Message("card-bad-angle", template, degrees=whole, minutes=minutes))
    return round(whole + minutes / 60, 9) * (1 if letter == positive else -1)


def quarter_weight(code: int) -> float:
    """Return the weight of HYPO71's codes 0 to 4, which HYPOINVERSE and SEISAN took over."""
    return max(4 - code, 0) / 4


def free_date(fields: list[str]) -> list[int]:
    """Read the year, month, day, hour and minute from five fields."""
    return [free_whole(field, f"the {name}") for field, name in zip(fields, DATE_PARTS, strict=True)]


def free_number(field: str, what: str) -> float:
    """Read a number from a line whose fields are split on blanks."""
    if not re.fullmatch(_NUMBER.pattern + r"(?:[eE][+-]?[0-9]{1,2})?", field):
        raise Unreadable(Message("field-not-a-number", "{what} '{text}' is not a number", what=what, text=field))
    return float(field)


def free_whole(field: str, what: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", field):
        raise Unreadable(Message("field-not-whole", "{what} '{text}' is not a whole number", what=what, text=field))
    return int(field)
