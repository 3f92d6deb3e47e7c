"""The Nordic format's lines of type 1, which hold origins and magnitudes, and of type H, which add decimals."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ...catalogue.vocabulary import magnitude_type
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, Edges, require_flags, shifted
from ..text.dates import after
from .solutions import Magnitude, further

EVENT_TYPES = {
    **{"Q": "earthquake", "E": "explosion", "P": "explosion", "I": "induced or triggered event", "V": "volcanic"},
    **{"L": "landslide", "X": "landslide", "C": "ice quake", "G": "ice quake", "O": "other event"},
}
"""The words for the letters in column 23. They are stored, since a logbook may mean something else by a letter."""
FLAG_COLUMNS = {"time_flag": 11, "depth_flag": 44, "epicentre_flag": 45}
"""The notes that keep what a locator is told, such as `F` for a value that is fixed, and their columns."""
UNTYPED = "?"
"""The letter that Sootline writes for a magnitude of unknown type, since ObsPy drops one that has a blank."""
_OTHER_LETTERS = {"l": "ML", "w": "Mw", "N": "MN", "n": "Mn", UNTYPED: None}
"""The magnitudes' letters that ObsPy and Sootline write besides SEISAN's own."""
_MAGNITUDE_COLUMNS = (56, 64, 72)
_DATE_COLUMNS = ((2, 5), (7, 8), (9, 10), (12, 13), (14, 15))
_EDGES = Edges(numbers=(30, 38, 43))
_FINER_EDGES = Edges(numbers=(22, 32, 43, 52))
_DAY_S = 86_400.0
_FIT = Message("nordic-fit-passed-over", "passed over the solutions' RMS and counts of stations")
_NO_MAGNITUDE = Message("nordic-magnitude-unknown", "passed over a magnitude of 0.0 or -9.9 that has no type")


@dataclass
class Origin:
    """One solution, with its time in the file's own zone and its columns."""

    line: int
    text: str
    minute: datetime
    seconds: float
    values: dict[str, Any]
    notes: dict[str, str]


def is_continuation(line: str, origin_line: str) -> bool:
    """Tell whether a line of type 1 only makes room for more of an origin's magnitudes."""
    is_same = line[1:23] == origin_line[1:23] and line[45:48] == origin_line[45:48]
    return is_same and not line[23:43].strip() and bool(line[55:79].strip())


class Origins:
    """The origins and magnitudes of one event, beginning with its first line."""

    def __init__(self, batch: Batch, number: int, line: str) -> None:
        self._batch, card = batch, Card(line)
        year, month, day, *_ = date = _date(card)
        self.all = [self._origin(number, line, date)]
        self.day = batch.dates.local(year, month or 1, day or 1)
        """The day from whose midnight the phases' hours count."""
        self.description = {"type": EVENT_TYPES.get(letter := card.text(23), letter) or None}
        self.notes = {"model": card.text(21), "distance_class": card.text(22).upper().replace("L", "")}
        self.notes["type_certainty"] = "suspected" if letter == "P" else ""
        self._finer: list[tuple[int, str]] = []
        first = self._magnitude(number, card, _MAGNITUDE_COLUMNS[0])
        self._own = [*filter(None, [first]), *self._further_magnitudes(number, card, _MAGNITUDE_COLUMNS[1:])]
        self._others: list[Magnitude] = []

    def magnitudes(self) -> tuple[Magnitude | None, list[Magnitude]]:
        """Return the preferred magnitude, which is the main origin's first or else the first of all, and the rest."""
        every = [*self._own, *self._others]
        return next(iter(every), None), every[1:]

    def read_further(self, number: int, line: str) -> None:
        """Read a line of type 1 that is not the event's first."""
        if not line[:79].strip():
            return
        with further(self._batch, number):
            card, main = Card(line), self.all[0]
            magnitudes = self._further_magnitudes(number, card, _MAGNITUDE_COLUMNS)
            is_mains = card.text(46, 48) in ("", main.values["agency"])
            is_repeat = line[1:20] == main.text[1:20] and line[23:43] in (main.text[23:43], " " * 20)
            if is_mains and (is_repeat or (magnitudes and not card.text(24, 43))):
                self._own += magnitudes
                return
            self._others += magnitudes
            if not any(is_continuation(line, origin.text) for origin in self.all):
                self.all.append(self._origin(number, line, self._in_century(_date(card))))

    def note_finer(self, number: int, line: str) -> None:
        """Keep a line of type H for `refine`, since it need not follow its own origin."""
        self._finer.append((number, line))

    def refine(self) -> None:
        """Apply each line of type H to its origin."""
        for number, line in self._finer:
            with self._batch.on_line(number) if len(self.all) == 1 else further(self._batch, number):
                self._refine(number, Card(line))

    def _refine(self, number: int, card: Card) -> None:
        _FINER_EDGES.require(card.columns(1, 80))
        fields = (("latitude", 24, 32, 5), ("longitude", 34, 43, 5), ("depth_km", 45, 52, 3))
        place = {name: card.required(a, b, name, places) for name, a, b, places in fields if card.text(a, b)}
        origin = self._owner(number, card, place)
        if origin is None:
            self._batch.notice(
                Message("nordic-stray-h-line", "passed over a line of type H that fits no origin"), [number]
            )
            return
        if (seconds := card.number(17, 22, "the seconds", 3)) is not None:
            minute = origin.minute
            date = _date(card) if card.text(2, 10) else [minute.year, minute.month, minute.day, *_date(card)[3:]]
            minute = self._batch.dates.local(*self._in_century(date)) if card.text(2, 15) else minute
            origin.values |= {"time": after(self._batch.dates.utc_us(minute), seconds), "precision_s": 0.001}
            origin.minute, origin.seconds = minute, seconds
        origin.values |= place

    def _owner(self, number: int, card: Card, place: dict[str, float]) -> Origin | None:
        """Find an H line's origin as SEISAN does: by program and agency, or by its place if it names no agency."""
        agency = card.text(61, 63) or None
        nearest_first = sorted(self.all, key=lambda origin: (origin.line > number, abs(origin.line - number)))
        of_program = [origin for origin in nearest_first if origin.text[5:6].strip() == card.text(6)]
        named = [origin for origin in of_program if origin.values["agency"] == agency]
        agreeing = (
            origin
            for origin in (named if agency and named else of_program)
            if all(abs(place.get(x, 999) - _or(origin.values[x], 999)) < 0.001 for x in ("latitude", "longitude"))
        )
        return next(agreeing, next(iter(named), None))

    def _in_century(self, date: list[int]) -> list[int]:
        """Complete a two-digit year from the main origin's."""
        year = date[0] if date[0] >= 100 else date[0] + 100 * round((self.day.year - date[0]) / 100)
        return [year, *date[1:]]

    def _origin(self, number: int, line: str, date: list[int]) -> Origin:
        card, (year, month, day, hour, minute) = Card(line), date
        _require_columns(line)
        seconds = card.number(16 if card.text(16).isdecimal() else 17, 20, "the seconds", 1)
        # A historical catalogue leaves out what is not known of a time.
        known = [(month, 365.25 * _DAY_S), (day, 30 * _DAY_S), (card.text(12, 20), _DAY_S), (card.text(14, 20), 3600.0)]
        precision_s = next((step_s for part, step_s in known if not part), 60.0 if seconds is None else 0.1)
        local = self._batch.dates.local(year, month if day else month or 1, day or 1, hour, minute)
        values = {
            "time": after(self._batch.dates.utc_us(local), seconds or 0.0),
            "precision_s": precision_s,
            "latitude": card.number(24, 30, "the latitude", 3),
            "longitude": card.number(31, 38, "the longitude", 3),
            "depth_km": card.number(39, 43, "the depth", 1),
            "agency": card.text(46, 48) or None,
        }
        if card.text(49, 55):
            self._batch.notice(_FIT)
        flags = {name: card.text(column) for name, column in FLAG_COLUMNS.items()}
        return Origin(number, line, local, seconds or 0.0, values, flags)

    def _magnitude(self, number: int, card: Card, at: int) -> Magnitude | None:
        written, letter = card.text(at, at + 3), card.text(at + 4)
        if not written:
            return None
        if written in ("0.0", "-9.9") and not letter:
            self._batch.notice(_NO_MAGNITUDE, [number])
            return None
        require_flags(card.columns(1, 80), at + 4)
        kind = _OTHER_LETTERS.get(letter, magnitude_type(letter))
        agency = card.text(at + 5, at + 7) or card.text(46, 48) or None
        return Magnitude(number, card.required(at, at + 3, "the magnitude", 1), kind, agency)

    def _further_magnitudes(self, number: int, card: Card, columns: tuple[int, ...]) -> list[Magnitude]:
        found: list[Magnitude] = []
        for at in (at for at in columns if card.text(at, at + 3)):
            with further(self._batch, number):
                found += filter(None, [self._magnitude(number, card, at)])
        return found


def _require_columns(line: str) -> None:
    """Refuse an origin whose place has moved into the columns of its flags, or whose agency is out of its own."""
    _EDGES.require(line)
    if line[23:24].strip():
        require_flags(line, 23)
    agency = line[44:49].ljust(5)
    if agency[1] == " " and agency[2:].isalpha():
        raise shifted(line, 49)
    if agency[:3].isalpha() and agency[3] == " " and agency[0].upper() not in "FSN":
        raise shifted(line, 45)


def _date(card: Card) -> list[int]:
    return [card.whole(*columns, "the date") for columns in _DATE_COLUMNS]


def _or(value: float | None, default: float) -> float:
    return default if value is None else value
