"""Writes the Nordic format's lines of types 1, H and E: origins, magnitudes and errors."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from math import isfinite, nan
from string import ascii_lowercase
from typing import Any

import pandas as pd

from ...catalogue.kinds import EVENT, MAGNITUDE, ORIGIN
from ...catalogue.results import PUBLISHED
from ...catalogue.vocabulary import certainty, magnitude_type, standard
from ...ingest.formats.nordic_origins import EVENT_TYPES, FLAG_COLUMNS, UNTYPED
from ...ingest.formats.nordic_phases import IS_AMPLITUDE
from ...messages import Message
from ..files.origins_and_magnitudes import magnitude_agencies
from . import losses
from .bulletin import Bulletin, fixed, minute_of
from .fit import has_held_depth
from .nordic_phases import noted

_PLACE = ["time", "latitude", "longitude", "depth_km"]
_MAGNITUDE_LETTERS = {
    **{"ML": "L", "Ml": "L", "MLv": "L", "mb": "b", "mB": "B", "Ms": "s", "MS": "S", "MbLg": "G", "mbLg": "G"},
    **{"Mw": "W", "MW": "W", "Mww": "W", "Mc": "C", "MC": "C", "Md": "C", "MD": "C", "MN": "N", "Mn": "N"},
    **{"ml": "L", "ms": "s", "mw": "W", "mww": "W", "mc": "C", "md": "C"},
}
_TYPE_LETTERS = {
    "earthquake": "Q",
    "explosion": "E",
    "induced or triggered event": "I",
    "landslide": "L",
    "ice quake": "G",
    "other event": "O",
    "volcanic": "V",
}
_NEAREST_TYPE_LETTERS = {
    **dict.fromkeys(("accidental explosion", "chemical explosion", "controlled explosion", "quarry blast"), "E"),
    **dict.fromkeys(("experimental explosion", "industrial explosion", "mining explosion", "nuclear explosion"), "E"),
    **dict.fromkeys(("rock burst", "reservoir loading", "fluid injection", "fluid extraction"), "I"),
    **{"rockslide": "L", "slide": "L", "volcanic eruption": "V"},
}
_COVARIANCES = ("cov_east_north_km2", "cov_east_depth_km2", "cov_north_depth_km2")
_ON_A_LINE = 3


class OriginLines:
    """Fits a bulletin's origins and magnitudes to Nordic's fields, and writes those of each event."""

    def __init__(self, bulletin: Bulletin) -> None:
        self._bulletin, self._is_run = bulletin, bulletin.run.name != PUBLISHED
        bulletin.takes(EVENT, *_PLACE, "agency", "type", "magnitude", "magnitude_type", "magnitude_agency")
        bulletin.takes(EVENT, notes=["type_certainty"])
        bulletin.takes(ORIGIN, *_PLACE)
        bulletin.takes(MAGNITUDE, "magnitude")
        events = bulletin.events.assign(magnitude_agency=magnitude_agencies(bulletin.events))
        if self._is_run:
            events["agency"] = events["agency"].mask(events["latitude"].notna(), bulletin.run.name)
        origins, magnitudes = self._further_origins(), self._all_magnitudes(events)
        agencies = pd.concat([events["agency"], origins["agency"], magnitudes["agency"]]).dropna().unique()
        run = bulletin.run.name
        # The start of a run's name needs no key, unless it is also the start of an agency's.
        start = run.upper()[:3]
        is_shared = any(agency != run and agency.upper().startswith(start) for agency in agencies)
        plain = {run: start} if self._is_run and re.fullmatch("[!-~]+", start) and not is_shared else {}
        names = [plain.get(agency, agency) for agency in agencies]
        self._agencies = bulletin.aliases("agency", names, "[!-~]+", 3, wished={run: run.upper()}) | plain
        self._count_changes(events, origins, magnitudes)
        self._origins, self._magnitudes = _by_event(origins), _by_event(magnitudes)
        bulletin.events = events.assign(type_letter=self._type_letters(events), **self._flags(events))

    def _count_changes(self, events: pd.DataFrame, origins: pd.DataFrame, magnitudes: pd.DataFrame) -> None:
        lose, is_lent = self._bulletin.exported.lose, events["time_is_lent"]
        template = "given the time of the first arrival, as a comment says; it is not fixed, so HYP solves for it"
        lose((is_lent & ~events["time_is_held"]).sum(), "event", Message("nordic-written-with-lent-time", template))
        fate = Message("nordic-written-at-first-arrival", "given the time of the first arrival, marked as fixed")
        lose((is_lent & events["time_is_held"]).sum(), "event", fate)
        is_claimed = magnitudes["agency"].isna() & magnitudes["event"].isin(events["event"][events["agency"].notna()])
        fate = Message("nordic-written-under-agency", "written with no agency, so readers take the origin's for theirs")
        lose(is_claimed.sum(), "magnitude", fate)
        fate = Message("nordic-rounded-longitudes", "rounded to 0.0001 degrees, which HYP needs above sea level")
        for rows in (events, origins):
            longitude = rows["longitude"][rows["agency"].isna() & (rows["depth_km"] < 0)].astype(float)
            lose(((longitude <= -100) & (longitude.round(4) != longitude.round(5))).sum(), "origin", fate)

    def _further_origins(self) -> pd.DataFrame:
        """Return the origins that follow the main one. Under a run, the catalogue's preferred one is among them."""
        bulletin, columns = self._bulletin, ["event", "agency", *_PLACE]
        parts = [bulletin.others("origins").reindex(columns=columns)]
        if self._is_run:
            stated = bulletin.request.records("events", bulletin.run)
            parts.insert(
                0, stated.loc[stated["event"].isin(bulletin.events["event"]) & stated["latitude"].notna(), columns]
            )
        origins = pd.concat([part for part in parts if len(part)] or parts[:1])
        bulletin.exported.lose(origins["time"].isna().sum(), "origin", losses.NO_TIME)
        return origins[origins["time"].notna()]

    def _all_magnitudes(self, events: pd.DataFrame) -> pd.DataFrame:
        """Return the magnitudes with the preferred ones first, each with the letter of its type."""
        columns = ["event", "agency", "magnitude", "magnitude_type"]
        preferred = events.assign(agency=events["magnitude_agency"]).loc[events["magnitude"].notna(), columns]
        others = self._bulletin.others("magnitudes")
        rows = pd.concat([preferred, others[columns]], ignore_index=True) if len(others) else preferred
        letters = [_magnitude_letter(written) for written in rows["magnitude_type"]]
        lost = sum(not letter and pd.notna(kind) for letter, kind in zip(letters, rows["magnitude_type"], strict=True))
        fate = Message("nordic-lost-magnitude-types", "written without the type, for which Nordic has no letter")
        self._bulletin.exported.lose(lost, "magnitude", fate)
        return rows.assign(letter=letters)

    def _type_letters(self, events: pd.DataFrame) -> pd.Series:
        known, nearest = {}, []
        for written in events["type"].dropna().unique():
            word = standard("type", written) or written
            letter = _TYPE_LETTERS.get(word) or _NEAREST_TYPE_LETTERS.get(word)
            letter = "P" if letter == "E" and certainty(written) == "suspected" else letter
            known[written] = written if re.fullmatch("[A-Z]", written) and written not in EVENT_TYPES else letter
            nearest += [written] * (word in _NEAREST_TYPE_LETTERS)
        letters = events["type"].map(known).astype("str")
        letters = letters.mask((letters == "E") & (noted(events, "type_certainty") == "suspected"), "P")
        self._bulletin.lacks("event", events[letters.isna()], "type")
        fate = Message("nordic-written-nearest-type", "given the nearest of Nordic's event types")
        self._bulletin.exported.lose(events["type"].isin(nearest).sum(), "event", fate)
        return letters.fillna("")

    def _flags(self, events: pd.DataFrame) -> dict[str, pd.Series]:
        """Return the marks of fixed values. The catalogue's own describe its origin, and not a run's."""
        flags = {name: noted(events, name).where(lambda mark: mark.str.fullmatch("[!-~]"), "") for name in FLAG_COLUMNS}
        if self._is_run:
            flags = dict.fromkeys(FLAG_COLUMNS, pd.Series("", events.index, dtype="str"))
            statuses = events["status"].dropna().unique()
            held = [status for status in statuses if has_held_depth(status)]
            flags["depth_flag"] = flags["depth_flag"].mask(
                events["status"].isin(held) & events["depth_km"].notna(), "F"
            )
        else:
            self._bulletin.takes(EVENT, notes=FLAG_COLUMNS)
        return flags | {"time_flag": flags["time_flag"].mask(events["time_is_held"].astype(bool), "F")}

    def of(self, event: Any, readings: list[Any]) -> Iterator[str]:
        """Yield the lines of an event's main origin, with its errors, and then those of the others."""
        others = self._origins.get(event.event, [])
        agency, rms_s = self._agency(event), getattr(event, "rms_s", nan)
        homes = {self._agency(each): at for at, each in enumerate(others, 1) if pd.notna(each.latitude)}
        fields: list[list[str]] = [[] for _ in range(len(others) + 1)]
        for at, magnitude in enumerate(self._magnitudes.get(event.event, [])):
            author = self._agency(magnitude)
            is_main = at == 0 or author in ("", agency)
            fields[0 if is_main else homes.get(author, 0)].append(_magnitude_field(magnitude, author))
        used = len({reading.station for reading in readings if reading.fit_weight > 0})
        fit = f"{min(used, 999):3d}{fixed(min(rms_s, 99.9), 4, 2)}" if pd.notna(rms_s) else ""
        kind = f"{event.distance_class}{event.type_letter:1}"
        yield from _origin_lines(event, " ", agency, kind, fields[0], _steering(event, readings), fit, rms_s)
        if self._is_run and pd.notna(event.latitude):
            yield from _error_line(event, agency)
        seen = Counter([agency])
        for origin, own in zip(others, fields[1:], strict=True):
            # SEISAN gives an H line to every origin of its agency, unless column 6 tells them apart.
            program = (" " + ascii_lowercase)[min(seen[author := self._agency(origin)], 26)]
            seen[author] += 1
            yield from _origin_lines(origin, program, author, kind, own)

    def _agency(self, row: Any) -> str:
        return self._agencies.get(row.agency, "")


def _by_event(rows: pd.DataFrame) -> dict[str, list[Any]]:
    grouped = defaultdict(list)
    for row in rows.itertuples():
        grouped[str(row.event)].append(row)
    return grouped


def _magnitude_letter(written: Any) -> str:
    """Return Nordic's letter for a type. A letter that means nothing to SEISAN stays, and any other type has none."""
    name = magnitude_type(written) or ""
    return _MAGNITUDE_LETTERS.get(name) or (name if len(name) == 1 and name.isascii() and name not in "lwNn" else "")


def _magnitude_field(magnitude: Any, agency: str) -> str:
    value = magnitude.magnitude
    places = 1 if round(value, 1) == round(value, 2) else 2
    return f"{fixed(value, 4, places)}{magnitude.letter or UNTYPED}{agency:3}"


def _steering(event: Any, readings: list[Any]) -> str:
    """Return the flags of the time, the depth and the epicentre.

    HYP stops on an event of S-P alone unless its time is fixed, and needs times at two stations to find a place to
    start from. `N` makes it start at the nearest station.
    """
    used = [each for each in readings if each.weight > 0 and not IS_AMPLITUDE.match(each.phase)]
    timed = {each.station for each in used if each.phase != "S-P"}
    time, epicentre = event.time_flag, event.epicentre_flag
    if len(timed) < 2 and any(each.phase == "S-P" for each in used):
        time, epicentre = time if timed else "F", epicentre or "N"
    return f"{time:1}{event.depth_flag:1}{epicentre:1}"


def _origin_lines(
    origin: Any,
    program: str,
    agency: str,
    kind: str,
    magnitudes: list[str],
    flags: str = "   ",
    fit: str = "",
    rms_s: float = nan,
) -> Iterator[str]:
    """Yield an origin's line of type 1, its line of type H, and a further type 1 for each three more magnitudes."""
    minute, seconds = minute_of(origin.time.round("ms"))
    start = (
        f" {minute.year:4d}{program}{minute.month:02d}{minute.day:02d}{flags[0]}{minute.hour:02d}{minute.minute:02d} "
    )
    head = f"{start}{min(seconds, 59.9):4.1f} {kind}"
    place = fixed(origin.latitude, 7, 3) + fixed(origin.longitude, 8, 3) + fixed(origin.depth_km, 5, 1)
    first, *more = ["".join(magnitudes[at : at + _ON_A_LINE]) for at in range(0, len(magnitudes) or 1, _ON_A_LINE)]
    yield f"{head}{place}{flags[1:]}{agency:3}{fit:7}{first:24}1"
    yield f"{start}{seconds:6.3f} {_fine_place(origin, agency)} {fixed(min(rms_s, 9999), 6, 3)} {agency:19}H"
    for fields in more:
        yield f"{head:45}{agency:10}{fields:24}1"


def _fine_place(origin: Any, agency: str) -> str:
    """Return columns 24-52 of a line of type H.

    Where the line has no agency, HYP also reads the depth from column 43 on, and stops if a digit stands before the
    minus. The longitude then ends a column earlier.
    """
    width = 9 if not agency and origin.depth_km < 0 else 10
    return f"{fixed(origin.latitude, 9, 5)} {fixed(origin.longitude, width, 5):10} {fixed(origin.depth_km, 8, 3)}"


def _error_line(event: Any, agency: str) -> Iterator[str]:
    """Yield the line of type E, with the gap, the standard errors and the covariances, if the run has any of them."""
    gap_deg = getattr(event, "gap_deg", nan)
    north, east, depth = (min(getattr(event, f"{axis}_error_km", nan), 999.9) for axis in ("north", "east", "depth"))
    if pd.notna(gap_deg) or pd.notna(north):
        gap = f"{gap_deg:3.0f}" if pd.notna(gap_deg) else ""
        errors = f"{fixed(north, 6, 2)}  {fixed(east, 6, 2)}{fixed(depth, 5, 2)}"
        values = (getattr(event, name, nan) for name in _COVARIANCES)
        covariances = "".join(f"{round(value, 12):z12.4E}" if isfinite(value) else " " * 12 for value in values)
        yield f" GAP={gap:3}   {agency:13}{errors}{covariances}E"
