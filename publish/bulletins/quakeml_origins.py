"""Writes QuakeML's origins. That of a run has its errors, its quality, and an arrival for every pick."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite, isnan, nan
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd

from ...catalogue.kinds import RUN
from ...catalogue.results import PUBLISHED, Run
from ...catalogue.vocabulary import standard
from ...ingest.formats.quakeml_readings import OWN_ROOT
from .bulletin import Bulletin
from .fit import FIT_COLUMNS, SAME_READING, fit_of, has_held_depth, numbered, origin_times
from .quakeml_readings import UNNAMED, notes_of, number_in
from .xml_elements import element, plain_name, put

LONGEST_AGENCY = 64
_KM_PER_DEGREE = 111.19492664455873
_HELD_TIME = "The origin time was not solved for. It is the catalogue's time of the event, or its first arrival."
_BAD_CLOCK = (
    "The clock was bad, so the run used only the differences of the station's phases. "
    "If that was one S-P, the weight, and the residual on the S, are the S-P's."
)


@dataclass(frozen=True)
class Solution:
    """What one run made of a bulletin's events and readings."""

    run: Run
    origins: dict[str, Any]
    """The run's rows, under the names that the bulletin has for the events."""
    fits: dict[Any, tuple[Any, ...]]
    """The `FIT_COLUMNS` of each reading that the run knew, by its label in the bulletin's readings."""


def solutions_of(bulletin: Bulletin) -> list[Solution]:
    request, found = bulletin.request, []
    for run in request.runs:
        if run is bulletin.run:
            events, fit = bulletin.events, bulletin.readings
        else:
            events = origin_times(request, run, request.events(run) if run.name == PUBLISHED else run.events)
            events, fit = _renamed(bulletin, run, events), _earlier_fit(bulletin, run)
        events = events if run.name == PUBLISHED else events.assign(agency=run.name, origin_type=RUN)
        fits = dict(zip(fit.index, fit[FIT_COLUMNS].itertuples(index=False, name=None), strict=True))
        found.append(Solution(run, {row.event: row for row in events.itertuples()}, fits))
    return found


def _renamed(bulletin: Bulletin, run: Run, rows: pd.DataFrame) -> pd.DataFrame:
    """Give the events in a table of some run the names that they have in the bulletin."""
    named = replace(run, tables={"events": run.events, "rows": rows})
    return bulletin.request.named_as_at(named, bulletin.run.revision).table("rows")


def _earlier_fit(bulletin: Bulletin, run: Run) -> pd.DataFrame:
    """Return another run's fit of the bulletin's readings. Those that differ at its revision are left out."""
    request, readings = bulletin.request, bulletin.readings
    if run.revision == bulletin.run.revision or readings.empty:
        return fit_of(request, run, readings)
    own = request.records("readings", run).dropna(subset="event")
    own = _renamed(bulletin, run, own[SAME_READING].assign(**fit_of(request, run, own)))
    own, wanted = numbered(own), numbered(readings[SAME_READING])
    return wanted.reset_index(names="label").merge(own, on=[*SAME_READING, "nth"]).set_index("label")


def is_placed(origin: Any) -> bool:
    """Tell whether an origin has all that the standard requires of one."""
    return pd.notna(origin.latitude) and pd.notna(origin.time)


def cut(text: Any, most: int) -> str | None:
    return text[:most] if isinstance(text, str) else None


def if_other(written: Any, in_standard: str | None) -> Any:
    """Return a value for Sootline's namespace if the standard's field does not hold it as it was written."""
    return None if written == in_standard else written


def own_of_origin(row: Any) -> dict[str, Any]:
    """Return the attributes of an origin that is not placed."""
    place = {"own_latitude": row.latitude, "own_longitude": row.longitude, "own_depth": 1000 * row.depth_km}
    return {"own_time": row.time, **place, "own_agency": row.agency, "own_origin_type": row.origin_type}


def add_origin(event: Element, identity: str, row: Any) -> Element:
    kind, agency = standard("origin_type", row.origin_type), cut(row.agency, LONGEST_AGENCY)
    own = {"own_origin_type": if_other(row.origin_type, kind), "own_agency": if_other(row.agency, agency)}
    node = element("origin", event, publicID=identity, **own)
    for name, value in (("time", row.time), ("latitude", row.latitude), ("longitude", row.longitude)):
        put(node, f"{name}/value", value)
    put(node, "depth/value", round(1000 * row.depth_km, 6))
    put(node, "type", kind)
    put(node, "creationInfo/agencyID", agency)
    return node


def add_fit(node: Element, solution: Solution, row: Any, readings: Sequence[Any], picks: dict[Any, str]) -> None:
    """Add to a run's origin its method, errors and arrivals. `picks` has the identifiers by the readings' labels."""
    run = solution.run
    if run.name != PUBLISHED:
        put(node, "methodID", f"{OWN_ROOT}/method/{run.method}")
    if run.selection.model is not None and run.name != PUBLISHED and run.method not in ("file", "match"):
        name = "+".join(plain_name(part) for part in run.selection.model.split("+"))
        put(node, "earthModelID", f"{OWN_ROOT}/model/{name}")
    put(node, "comment/text", f"Run {run.name} at revision {run.revision}: {row.status}")
    if row.time_is_held or getattr(row, "time_is_lent", False):
        put(node, "timeFixed", "true")
        put(element("comment", node), "text", _HELD_TIME)
    if run.name != PUBLISHED and has_held_depth(row.status) and not isnan(row.depth_km):
        put(node, "depthType", "operator assigned")
    fitted = [(reading, fit) for reading in readings if (fit := solution.fits.get(reading.Index))]
    if run.name != PUBLISHED:
        _add_errors(node, row)
        _add_quality(node, row, fitted)
    for reading, (phase, weight, residual_s, distance_km, azimuth_deg, is_differenced) in fitted:
        if (pick := picks.get(reading.Index)) is None:
            continue
        arrival = element("arrival", node, publicID=f"{node.get('publicID')}/arrival/{pick.rpartition('/')[2]}")
        put(arrival, "pickID", pick)
        put(arrival, "phase", "" if phase == UNNAMED else phase)
        stated_s = number_in(notes_of(reading.notes), "time_correction_s") if run.name == PUBLISHED else None
        _put_numbers(
            arrival,
            timeCorrection=reading.clock_s or stated_s,
            azimuth=azimuth_deg,
            distance=distance_km / _KM_PER_DEGREE,
            timeResidual=residual_s,
            timeWeight=weight,
        )
        if (is_differenced or reading.has_bad_clock_record) and weight > 0 and run.name != PUBLISHED:
            put(arrival, "comment/text", _BAD_CLOCK)


def _put_numbers(node: Element, inside: str = "", **values: float | None) -> None:
    for name, value in values.items():
        if value is not None and isfinite(value):
            put(node, inside + name, value)


def _add_errors(node: Element, row: Any) -> None:
    depth_km, major_km, minor_km, azimuth_deg = (
        getattr(row, name, nan)
        for name in ("depth_error_km", "ellipse90_major_km", "ellipse90_minor_km", "ellipse90_azimuth_deg")
    )
    if isfinite(depth_km) and not isnan(row.depth_km):
        _put_numbers(node, "depth/", uncertainty=1000 * depth_km, confidenceLevel=68.3)
    if not (isfinite(row.radius90_km) or isfinite(major_km)):
        return
    _put_numbers(
        errors := element("originUncertainty", node),
        horizontalUncertainty=1000 * row.radius90_km,
        minHorizontalUncertainty=1000 * minor_km,
        maxHorizontalUncertainty=1000 * major_km,
        azimuthMaxHorizontalUncertainty=azimuth_deg,
        confidenceLevel=90,
    )
    put(errors, "preferredDescription", "uncertainty ellipse" if isfinite(major_km) else "horizontal uncertainty")


def _add_quality(node: Element, row: Any, fitted: list[tuple[Any, tuple[Any, ...]]]) -> None:
    """Add the counts of readings and stations, in which an S-P is one reading, and the fit and the coverage."""
    timed = [(each.station, fit) for each, fit in fitted if each.time is not pd.NaT or not isnan(each.seconds)]
    used = [(station, distance_km) for station, (_, weight, _, distance_km, *_) in timed if weight > 0]
    distances_km = [distance_km for _, distance_km in used if not isnan(distance_km)]
    if timed:
        _put_numbers(
            node,
            "quality/",
            associatedPhaseCount=len(timed),
            usedPhaseCount=len(used),
            associatedStationCount=len({station for station, _ in timed}),
            usedStationCount=len({station for station, _ in used}),
        )
    elif pd.notna(count := getattr(row, "readings", None)):
        put(node, "quality/usedPhaseCount", int(count or 0))
    _put_numbers(
        node,
        "quality/",
        standardError=row.rms_s,
        azimuthalGap=getattr(row, "gap_deg", None),
        minimumDistance=min(distances_km, default=getattr(row, "nearest_km", nan)) / _KM_PER_DEGREE,
        maximumDistance=max(distances_km, default=nan) / _KM_PER_DEGREE,
    )
