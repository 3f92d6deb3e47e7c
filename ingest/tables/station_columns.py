"""Tells which of a logbook's columns are stations, and asks the archivist where nothing settles that."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import replace
from math import inf

import pandas as pd

from ...messages import Message
from ..batch import Batch
from ..declared import Form
from ..text.document import Document
from . import units
from .cells import NUMBER, Cells
from .columns import Places
from .gaps import NO_READING
from .header import IGNORED, Header
from .measures import measure_in
from .sheet import Sheet

_NOT_A_STATION = re.compile(
    r"(?i)(no\.?|number|#|page|volume|vol\.?|sheet|intensity|felt|notes?|remarks?|comments?|reader|observer|code|"
    r"dist\.?|delta|δ|rms|quality|class|weather|gain|magnification|"
    r"(amplitude|duration|distance|azimuth|temperature|magnitude).*|"
    r"(.*[^ -~])?(番号|震度|振幅|距離|方位|倍率|感度|回数).*|備考|頁|ページ|記事|摘要|天気|気温|型|種別|分類|有感|"
    r".*[(\[](km|m|deg|°|°c|%|hz|度)[)\]])?"
)
_CODE = re.compile(r"[A-Z0-9][A-Z0-9._-]*")
_S_MINUS_P = r"(?:s ?[-_] ?p|p ?~ ?s)(?: ?time|時間)?|初期微動継続時間"
_UNIT = re.compile(r"(?i)[ _]*[(\[](?:[x×] ?)?(0\.0*1|1/10+)? ?(s|secs?\.?|seconds|秒|ms|msec|mm)[)\]]$")
_ARRIVAL = re.compile(r"(?i).+[ _](p|s|tp|ts)|(p|s|tp|ts)[ _].+")
_TIME = re.compile(rf"\(?{NUMBER} ?(?:{units.SPELLINGS['s']})?\)? ?\??")
_START = re.compile(r"\(?(-?[0-9]+(?:[.,][0-9]+)?)")
_FIGURES = re.compile(r"\W*[0-9]")
_OF_READINGS = {"station", "phase", "seconds", "p_time", "s_time", "residual_s", "clock", "clock_correction_s"}
_ONCE_NOTES = ("ML", "MD")
"""The magnitudes that are never taken for a station unless one is known by that name."""


def station_in(heading: str) -> str:
    """Return the station's code in a heading: `OWK` for `OWK S-P (s)`, `S-P (OWK)` and `OWK (0.1 s)`."""
    text = _UNIT.sub("", unicodedata.normalize("NFKC", heading))
    if match := re.fullmatch(rf"(?i)(?:{_S_MINUS_P})(?:[ _]+(?:at )?|(?=\())\(?([^()]+)\)?", text):
        return match[1]
    return re.sub(r"(?i)[ _]*(?:\(?(?:s-p|p~s)(?: ?time|時間)?\)?|初期微動継続時間)$", "", text)


def may_be_station(heading: str) -> bool:
    return heading != IGNORED and not _NOT_A_STATION.fullmatch(_plain(heading)) and not measure_in(heading)


def with_named_stations(document: Document, header: Header) -> Header:
    """Mark the columns that the form lists as stations, or else those like `MAG` that a known station is named by."""
    form, names, headings = document.declared.form, header.columns, header.headings
    if form and form.stations:
        listed = {_plain(heading) for heading in form.stations}
        found = {at for at, heading in enumerate(headings) if listed & {_plain(heading), station_in(heading)}}
        return replace(header, stations=frozenset(found - _needed_for_time(header, found)))
    angles = {name.removesuffix("_reversed") for name in names if name}
    if {"latitude", "longitude"} <= angles or len(_OF_READINGS.intersection(names)) > 1:
        return header
    if not {"time", "date", "day"}.intersection(names):
        return header
    alike = {
        at
        for at, heading in enumerate(headings)
        if re.fullmatch(r"[A-Z][A-Za-z]{0,3}", station_in(heading))
        and names[at] not in ("date", "time")
        and (names[at] or not may_be_station(heading))
    }
    alike -= _needed_for_time(header, alike)
    known = document.declared.known_stations() if alike else ()
    return replace(header, stations=frozenset(at for at in alike if station_in(headings[at]) in known))


def _needed_for_time(header: Header, columns: Collection[int]) -> set[int]:
    """Return those of the columns without which there is no time, and the first of two that are headed `SEC`."""
    names = header.columns
    parts = [*(() if "date" in names else ("year", "month", "day")), *(() if "time" in names else ("hour", "minute"))]
    parts += ["second"] * (names.count("second") > 1)
    return {names.index(part) for part in parts if part in names}.intersection(columns)


class StationColumns:
    """Sorts the columns of one logbook. `codes` has each station's code by its column."""

    def __init__(self, batch: Batch, sheet: Sheet, places: Places, others: list[int]) -> None:
        self._batch, self._header, self._places = batch, sheet.header, places
        self._headings, self._cells = sheet.header.headings, Cells(sheet, batch)
        self._form = batch.document.declared.form or Form("", "")
        self.in_doubt: list[str] = []
        """The headings that nothing settles."""
        found = set(sheet.header.stations)
        if not self._form.stations:
            found |= {column for column in others if self._holds_times(column)}
            found |= self._settle_words(found, others)
            if self._form.page is None:  # A scanned page's columns were named for Sootline, in its form.
                self._question_stations(found)
        self.codes = {column: station_in(self._headings[column]) for column in sorted(found)}

    def require_settled(self) -> None:
        """Refuse the file if a heading is in doubt, or if the form lists a station that it lacks."""
        document, line = self._batch.document, self._header.line or None
        present = {*self.codes.values(), *(_plain(self._headings[column]) for column in self.codes)}
        if missing := [heading for heading in self._form.stations if _plain(heading) not in present]:
            template = "the form {form} lists the stations {missing:all}, and the table has {headings:list20}"
            said = {"form": self._form.name, "missing": missing, "headings": self._headings}
            raise document.refused(line, Message("form-stations-missing", template, **said))
        if self.in_doubt:
            template = (
                "does each of {headings:all} hold a station's S-P times, or something else? Ingest the list of "
                "stations first or with this file, or name all the stations' columns in a form, given with {@form}, as "
                'stations = ["AAA", "BBB"]'
            )
            raise document.refused(line, Message("logbook-heading-in-doubt", template, headings=self.in_doubt))

    def factor(self, column: int) -> float:
        """Return the factor that turns a column into seconds, by the unit in its heading."""
        heading = self._headings[column]
        unit = _UNIT.search(_plain(heading))
        if not unit or heading in self._form.scale or (not unit[1] and units.named(unit[2].lower()) == "s"):
            return 1
        if not unit[1] and unit[2].lower() != "mm":
            return 0.001
        if unit[1] and units.named(unit[2].lower()) == "s":
            # `(0.1 s)` is the unit of whole numbers, but only the precision of those that are written with decimals.
            step = 1 / int(unit[1][2:]) if "/" in unit[1] else float(unit[1])
            own = self._values([column])
            usual_s = self._values([other for other in self.codes if not _UNIT.search(_plain(self._headings[other]))])
            is_whole = not self._cells.filled(column).str.contains(r"\d[.,]\d").any()
            if is_whole and not own.median() * step < usual_s.median() / 4:
                template = "the times under {heading} are taken to count units of {step:g} s"
                self._batch.notice(Message("logbook-unit-applied", template, heading=heading, step=step))
                return step
            if not is_whole and (own.median() < 3 * usual_s.median() or own.max() < 3):
                return 1
        template = (
            "how many seconds is 1 under '{heading}'? Give that column's factor under [scale] in a form, with {@form}; "
            "it is 1 if the values are seconds"
        )
        raise self._batch.document.refused(
            self._header.line or None, Message("logbook-unit-in-doubt", template, heading=heading)
        )

    def _is_known(self, column: int) -> bool:
        return station_in(self._headings[column]) in self._batch.document.declared.known_stations()

    def _is_code(self, column: int) -> bool:
        return bool(_CODE.fullmatch(station_in(self._headings[column])))

    def _said(self, column: int) -> list[str]:
        """Return the distinct cells of a column, but for those that say that there is no reading."""
        cells = self._cells.filled(column).unique().tolist()
        return [cell for cell in cells if isinstance(cell, str) and not re.fullmatch(NO_READING, cell)]

    def _values(self, columns: Collection[int]) -> pd.Series:
        """Return the numbers with which the distinct cells of some columns begin."""
        starts = (_START.match(cell) for column in columns for cell in self._said(column))
        return pd.Series([float(start[1].replace(",", ".")) for start in starts if start], dtype=float)

    def _holds_times(self, column: int) -> bool:
        """Tell a station's column from one of words. A column with one garbled time is a station's, with a fault."""
        if not may_be_station(self._headings[column]):
            return False
        if not (said := self._said(column)):
            return self._is_code(column) or set(self._cells.filled(column).dropna()) <= {"?"}
        return any(map(_TIME.fullmatch, said)) or all(map(_FIGURES.match, said))

    def _settle_words(self, stations: set[int], others: list[int]) -> set[int]:
        """Weigh the headings such as `SEC`, `MAG` and `AMP`, which are both words and codes. Return any stations."""
        headings, places = self._headings, self._places
        fields: dict[int, str] = {places[name]: name for name in ("second", "magnitude", "depth_km") if name in places}
        fields |= {column: "measure" for column in others if column not in stations and measure_in(headings[column])}
        fields = {column: name for column, name in fields.items() if re.fullmatch("[A-Z]{2,4}", headings[column])}
        clock = places.get("time", places.get("minute", -1))
        is_in_capitals = clock >= 0 and headings[clock].isupper()
        if is_in_capitals and "minute" in places and clock + 1 in self._header.stations and "second" not in places:
            self.in_doubt += ["SEC"] * (headings[clock + 1] == "SEC")  # It is a known station, just after MIN.
        if not fields or self._form.page:
            return set()
        if self._batch.document.declared.known_stations() and (not stations or any(map(self._is_known, stations))):
            return set()  # The list of this logbook's stations has none of these.
        usual, suspects = self._values(stations), []
        found: set[int] = set()
        for column, name in fields.items():
            own = self._values([column])
            is_among = bool(stations) and min(stations) < column < max(stations)
            is_like = len(own) > 0 and own.min() > 0 and own.max() < (2 * usual.max() if len(usual) else 10)
            if name == "measure":
                is_pair = len(headings[column]) == 2 and {len(headings[other]) for other in stations} == {2}
                if is_like and (is_among or is_pair) and headings[column] not in _ONCE_NOTES:
                    found.add(column)
            elif name == "second":
                suspects.append(column != clock + 1 or (is_like and (not is_in_capitals or len(own) > 2)))
            else:
                suspects.append(
                    is_like and (is_among or (name == "depth_km" and bool(stations) and not is_in_capitals))
                )
        words = [headings[column] for column in sorted(fields) if column not in found]
        if any(suspects):
            self.in_doubt += words
        elif words and stations:
            template = (
                "{headings:all}: not taken for stations; if one is a station, ingest the list of stations first, or "
                "name it under `stations` in a form, with {@form}"
            )
            self._batch.notice(Message("logbook-heading-as-word", template, headings=words))
        return found

    def _question_stations(self, stations: set[int]) -> None:
        """Doubt each column of numbers that is unlike the stations' in its heading or its values, and is not known."""
        codes = [column for column in stations if self._is_code(column)]
        plain = {column: station_in(self._headings[column]) for column in sorted(stations)}
        has_arrivals = any(re.fullmatch(r"(?i).+[ _]t?p|t?p[ _].+", code) for code in plain.values())
        medians = {column: self._values([column]).median() for column in stations}
        for column, code in plain.items():
            said = self._said(column)
            largest_s = max((value for other, value in medians.items() if other != column and value > 0), default=inf)
            if has_arrivals and _ARRIVAL.fullmatch(code):
                is_odd = True
            elif not said:
                is_odd = False
            elif column in codes:
                # A lone letter among longer codes is more often a symbol, such as A for an amplitude.
                is_letter = len(code) == 1 and code.isalpha() and sum(len(plain[other]) > 2 for other in codes) > 1
                is_large = medians[column] > 5 * largest_s and not _UNIT.search(self._headings[column])
                is_odd = is_letter or (is_large and all(self._is_known(other) for other in stations - {column}))
            else:
                is_unlike = medians[column] > 5 * largest_s or medians[column] < 0
                is_words = 2 * sum(bool(_FIGURES.match(cell)) for cell in said) < len(said)
                is_scaled = bool(_UNIT.search(_plain(self._headings[column])))
                is_apart = 2 * len(codes) > len(stations) and not min(codes) < column < max(codes)
                is_odd = is_words or "(" in code or (not is_scaled and (is_apart or is_unlike))
            if is_odd and not self._is_known(column):
                self.in_doubt.append(self._headings[column])


def _plain(heading: str) -> str:
    return unicodedata.normalize("NFKC", heading)
