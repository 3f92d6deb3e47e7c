"""The blocks of origins and magnitudes in an ISF bulletin."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import pandas as pd

from ...catalogue.kinds import EVENT, MAGNITUDE, ORIGIN, RUN, Kind
from ...catalogue.results import PUBLISHED, Run
from ...catalogue.vocabulary import magnitude_type, standard
from ...messages import Message
from ..files.origins_and_magnitudes import magnitude_agencies
from .bulletin import Bulletin
from .fit import doubt_about, has_held_depth, origin_times
from .isf_fields import card, exact, is_rounded, notes_of, number, number_in, text_in, time_of_day, whole
from .taken import Taken, count_untaken

_ORIGINS = (
    "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist  Mdist "
    "Qual   Author      OrigID"
)
_MAGNITUDES = "Magnitude  Err Nsta Author      OrigID"
_QUALITY = [
    *("time_fixed", "epicentre_fixed", "depth_fixed", "time_error_s", "reported_rms_s", "reported_depth_error_km"),
    *("semi_major_km", "semi_minor_km", "major_azimuth_deg", "defining_phases", "defining_stations"),
    *("azimuthal_gap_deg", "nearest_deg", "furthest_deg", "analysis_type", "location_method"),
]
"""The notes in which the readers keep the rest of an origin's line."""
_OF_RUNS = {
    "reported_rms_s": "rms_s",
    "semi_major_km": "ellipse90_major_km",
    "semi_minor_km": "ellipse90_minor_km",
    "major_azimuth_deg": "ellipse90_azimuth_deg",
    "azimuthal_gap_deg": "gap_deg",
}
_SIGMAS_OF_90 = 1.645
# These are the codes that ObsPy knows, which refuses a whole file for any other.
_CODES = "uk de fe ke se kr sr ki si km sm kh sh kx sx kn sn ls".split()  # noqa: SIM905
_BY_WORD = {standard("type", code): code for code in _CODES if code[0] in "kl"}
_NEAREST = {
    **dict.fromkeys(("quarry blast", "road cut"), "km"),
    **dict.fromkeys(("reservoir loading", "fluid injection", "fluid extraction"), "ki"),
    **dict.fromkeys(("rockslide", "slide", "debris avalanche"), "ls"),
}
_ROUNDED = Message("isf-rounded", "rounded to fit ISF's columns")


class Solutions:
    """Writes each event's origins and magnitudes, and counts what they lose."""

    def __init__(self, bulletin: Bulletin) -> None:
        self._bulletin, self._lose, self._identities = bulletin, bulletin.exported.lose, count(1)
        columns = ("time", "latitude", "depth_km", "agency", "origin_type")
        of_magnitude = ("magnitude", "magnitude_type", "magnitude_agency")
        bulletin.takes(EVENT, *columns, *of_magnitude, "type", notes=["magnitude_limit"])
        bulletin.takes(MAGNITUDE, *of_magnitude, notes=["magnitude_limit", "magnitude_error", "magnitude_stations"])
        published = next((run for run in bulletin.request.runs if run.name == PUBLISHED), None)
        if published:
            bulletin.takes(EVENT, notes=[*_QUALITY, "reported_by"])
            bulletin.takes(ORIGIN, *columns, notes=[*_QUALITY, "reported_type"])
        earlier = [self._further_origins(published)] if published else []
        earlier += [self._origins_of(run) for run in bulletin.request.runs[:-1]]
        self._origins, self._magnitudes = _by_event(earlier), _by_event([self._further_magnitudes()])
        events = bulletin.events
        self._agencies = dict(zip(events["event"], magnitude_agencies(events), strict=True))
        if bulletin.run.name != PUBLISHED:
            bulletin.events = events.assign(agency=bulletin.run.name, origin_type=RUN)
        others = (row.agency for rows in (*self._origins.values(), *self._magnitudes.values()) for row in rows)
        agencies = [*bulletin.events["agency"], *self._agencies.values(), *others]
        self._authors = bulletin.aliases("agency", filter(pd.notna, agencies), "[!-~]([ -~]*[!-~])?", 9)

    def _origins_of(self, run: Run) -> pd.DataFrame:
        """Return the origins that a run gives, under the names that the last run has for the events."""
        request = self._bulletin.request
        if run.name == PUBLISHED:
            events = request.events(run)
            events = events.assign(
                notes=events["event"].map(request.records("events", run).set_index("event")["notes"])
            )
        else:
            events = origin_times(request, run, run.events).assign(agency=run.name, origin_type=RUN)
        named = request.named_as_at(replace(run, tables=run.tables | {"events": events}), self._bulletin.run.revision)
        return named.events[named.events["latitude"].notna()]

    def _further_origins(self, published: Run) -> pd.DataFrame:
        """Return the origins that the catalogue does not prefer, but for those that a written run gives itself."""
        request = self._bulletin.request
        if (rows := request.rivals("origins", published)).empty:
            return rows
        is_written = (rows["origin_type"] == RUN) & rows["agency"].isin([run.name for run in request.runs])
        rows = self._noted(ORIGIN, rows[~rows["preferred"] & ~is_written], published, [*_QUALITY, "reported_type"])
        further = replace(published, tables={"events": published.events, "origins": rows})
        return request.named_as_at(further, self._bulletin.run.revision).table("origins")

    def _further_magnitudes(self) -> pd.DataFrame:
        notes = ["magnitude_limit", "magnitude_error", "magnitude_stations"]
        return self._noted(MAGNITUDE, self._bulletin.others("magnitudes"), self._bulletin.run, notes)

    def _noted(self, kind: Kind, rows: pd.DataFrame, run: Run, taken: list[str]) -> pd.DataFrame:
        """Give further origins or magnitudes their notes, and count those that are not written."""
        if rows.empty or "notes" in rows:
            return rows
        rows = rows.assign(notes=self._bulletin.request.records(f"{kind.name}s", run)["notes"])
        count_untaken(self._bulletin.exported, kind, rows[["notes"]], Taken(notes=set(taken)))
        return rows

    def lines(self, event: Any, readings: list[Any], comments: list[str]) -> Iterator[str]:
        """Yield an event's origins, with the prime one last and `comments` under it, and then its magnitudes."""
        yield _ORIGINS
        by_agency = {}
        for row in self._origins.get(event.event, ()):
            if pd.isna(row.time):
                self._lose(1, "origin", Message("isf-lost-untimed-origins", "left out, as ISF needs an origin's time"))
                continue
            by_agency[row.agency] = identity = next(self._identities)
            reported = notes_of(row).get("reported_type", "")
            yield from self._origin(row, self._quality(row), reported if reported in _CODES else "", identity)
        by_agency[event.agency] = prime = next(self._identities)
        quality = self._quality(event)
        if self._bulletin.run.name != PUBLISHED and (used := [each for each in readings if each.fit_weight > 0]):
            distances = [each.distance_deg for each in used if pd.notna(each.distance_deg)] or [None]
            quality |= {"defining_phases": len(used), "defining_stations": len({each.station for each in used})}
            quality |= {"nearest_deg": min(distances), "furthest_deg": max(distances)}
        yield from self._origin(event, quality, self._type(event.type), prime)
        yield from (" (#PRIME)", *comments, *(f" ({doubt})" for doubt in doubt_about(event)))
        further = self._magnitudes.get(event.event, [])
        if pd.notna(event.magnitude) or further:
            yield from ("", _MAGNITUDES)
        agency = self._agencies[event.event]
        first = by_agency.get(agency) if pd.notna(agency) else prime
        if pd.notna(event.magnitude):
            yield self._magnitude(event, agency, {"magnitude_limit": notes_of(event).get("magnitude_limit", "")}, first)
        for row in further:
            # Readers prefer the prime origin's first magnitude, so none may claim that origin before the preferred one.
            origin = by_agency.get(row.agency) if pd.notna(row.agency) else None
            yield self._magnitude(row, row.agency, notes_of(row), None if origin == prime != first else origin)

    def _quality(self, row: Any) -> dict[str, Any]:
        """Return an origin's errors and flags, under the names of the notes that hold them for a bulletin's origin."""
        if hasattr(row, "status") and row.origin_type == RUN and pd.notna(getattr(row, "rms_s", None)):
            quality = {name: getattr(row, column, None) for name, column in _OF_RUNS.items()}
            if pd.isna(quality["semi_major_km"]) and pd.notna(radius_km := row.radius90_km):
                quality |= {"semi_major_km": radius_km, "semi_minor_km": radius_km, "major_azimuth_deg": 0}
            quality["reported_depth_error_km"] = _SIGMAS_OF_90 * number_in(getattr(row, "depth_error_km", None))
            quality = {name: float(f"{number_in(value):.3g}") for name, value in quality.items()}
            if has_held_depth(row.status) and pd.notna(row.depth_km):
                quality["depth_fixed"] = "true"
        elif row.origin_type == RUN:
            quality = {}
        else:
            quality = dict(notes_of(row))
            if quality.get("reported_by", row.agency) != row.agency and "reported_by" in quality:
                fate = Message("isf-lost-errors", "written without the errors of an origin that is no longer preferred")
                self._lose(1, "event", fate)
                quality = {}
        return quality | ({"time_fixed": "true"} if getattr(row, "time_is_held", False) else {})

    def _origin(self, row: Any, quality: dict[str, Any], code: str, identity: int) -> Iterator[str]:
        time, get = row.time.round("10ms"), quality.get
        values = (row.latitude, row.longitude, row.depth_km)
        place = exact(row.latitude, 8, 4), exact(row.longitude, 9, 4), exact(row.depth_km, 5, 1)
        self._lose(time != row.time or any(map(is_rounded, values, place)), "origin", _ROUNDED)
        kind = standard("origin_type", row.origin_type)
        if pd.notna(row.origin_type) and row.origin_type != RUN and kind not in ("hypocenter", "centroid"):
            self._bulletin.lacks("origin", pd.DataFrame({"origin_type": [row.origin_type]}), "origin_type")
        analysis, method = str(get("analysis_type")).lower(), str(get("location_method")).lower()
        yield card(
            (1, f"{time.year:04d}/{time.month:02d}/{time.day:02d} {time_of_day(time, 2)}"),
            (23, "f" * (get("time_fixed") == "true")),
            (25, exact(get("time_error_s"), 5, 2)),
            (31, exact(get("reported_rms_s"), 5, 2)),
            (37, place[0]),
            (46, place[1] + "f" * (get("epicentre_fixed") == "true")),
            (56, exact(get("semi_major_km"), 5, 1)),
            (62, exact(get("semi_minor_km"), 5, 1)),
            (68, whole(get("major_azimuth_deg"), 3)),
            (72, place[2] + {"true": "f", "depth phases": "d"}.get(get("depth_fixed", ""), "")),
            (79, exact(get("reported_depth_error_km"), 4, 1)),
            (84, whole(get("defining_phases"), 4)),
            (89, whole(get("defining_stations"), 4)),
            (94, whole(get("azimuthal_gap_deg"), 3)),
            (98, number(get("nearest_deg"), 6, 2)),
            (105, number(get("furthest_deg"), 6, 2)),
            (112, analysis if analysis in ("a", "m", "g") else ""),
            (114, method if method in ("i", "p", "g", "o") else ""),
            (116, code),
            (119, self._authors.get(row.agency, "")),
            (129, f"{identity:8d}"),
        )
        if kind == "centroid":
            yield " (#CENTROID)"

    def _type(self, written: Any) -> str:
        if pd.isna(written) or written.lower() in _CODES:
            return "" if pd.isna(written) else str(written.lower())
        if (word := standard("type", written)) is not None and word in _BY_WORD:
            return _BY_WORD[word]
        fate = Message("isf-lost-types", "written with the nearest of ISF's types, or as of unknown type")
        self._lose(1, "event", fate)
        return _NEAREST.get(word or "", "uk")

    def _magnitude(self, row: Any, agency: Any, notes: dict[str, str], origin: int | None) -> str:
        value, kind = exact(row.magnitude, 4, 1), text_in(magnitude_type(row.magnitude_type), 5)
        self._lose(is_rounded(row.magnitude, value), "magnitude", _ROUNDED)
        if pd.notna(row.magnitude_type) and not kind:
            self._bulletin.lacks("magnitude", pd.DataFrame({"magnitude_type": [row.magnitude_type]}), "magnitude_type")
        # A limit names its value, since the event's notes stay when another magnitude takes its place.
        limit = notes.get("magnitude_limit", "")
        return card(
            (1, kind),
            (6, limit[0] if limit[:1] in ("<", ">") and number_in(limit[1:]) == row.magnitude else ""),
            (7, value),
            (12, number(notes.get("magnitude_error"), 3, 1)),
            (16, whole(notes.get("magnitude_stations"), 4)),
            (21, self._authors.get(agency, "")),
            (31, whole(origin, 8)),
        )


def _by_event(tables: list[pd.DataFrame]) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = defaultdict(list)
    for row in (row for table in tables for row in table.itertuples()):
        found[row.event].append(row)
    return found
