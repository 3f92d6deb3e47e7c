"""The map's page and its data. However large the runs, a view gets a bounded sample of what lies in it."""

import base64
import json
from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse

from ...catalogue.observations import wave_of
from ...catalogue.results import PUBLISHED
from ...catalogue.statuses import Status
from ...earth.phases import PHASES, S_MINUS_P
from ...errors import NotFound
from ...messages import Message
from ...publish.outlines import outlines, with_ellipses
from ...publish.palette import colours
from ...publish.reports.summary import summary_table
from ...relocate.compare import compare
from ..pages.events import readings_of
from ..pages.runs import Names
from ..run_cache import layers_of, stored
from ..site import Visit
from ..web.rendering import items_of, page, rows_of
from . import base_layer
from .run_locations import Aligned, aligned

router = APIRouter(prefix="/map")
MOST_EVENTS = 6000
Box = Annotated[list[float] | None, Query(min_length=4, max_length=4)]
_BARS, _ELLIPSE_CORNERS = 80, 72


@router.get("")
def map_page(visit: Visit, names: Names = [], catalogue: str | None = None) -> Response:  # noqa: B006
    listed = visit.archive.show("runs")
    listed = listed.loc[["located" in json.loads(text) for text in listed["summary"]]]
    catalogues = visit.archive.catalogues()
    names = list(dict.fromkeys(names)) or listed["name"].tolist()[-2:] or [PUBLISHED] * bool(catalogues)
    if names == [PUBLISHED]:
        catalogue = catalogue or catalogues[0]
    setup = (
        visit.site.tables.get(("setup", view := aligned(visit, names, catalogue)), lambda: _setup(visit, view))
        if names
        else None
    )
    shown = {
        "offered": [PUBLISHED, *listed["name"][::-1]],
        "names": names,
        "catalogue": catalogue,
        "catalogues": catalogues,
    }
    return page(visit.request, "map", setup=setup, **shown)


def _setup(visit: Visit, view: Aligned) -> dict[str, Any]:
    """Gather what the map's script needs at the start: the runs, the stations, the extent and the bars of time."""
    places = view.places_km[:, :, :MOST_EVENTS].transpose(1, 0, 2).reshape(3, -1)
    stations = pd.concat([run.table("stations") for run in view.runs]).drop_duplicates(
        ["station", "latitude", "longitude"]
    )
    east_km, north_km = view.centre.to_km(stations["latitude"], stations["longitude"])
    ends_km = [
        np.percentile(known, [0.5, 99.5]).tolist() if len(known := axis[np.isfinite(axis)]) else [-5, 5]
        for axis in places
    ]
    days = view.days[np.isfinite(view.days)]
    bars, edges = np.histogram(days if len(days) else [0], _BARS)
    described = []
    for run, colour in zip(view.runs, colours([run.method for run in view.runs]), strict=True):
        grid = stored(visit, run.name, "grid").tables.get("grid") if run.name != PUBLISHED else None
        depths_km = [] if grid is None else sorted(grid["depth_km"].unique().tolist())
        described.append({"name": run.name, "colour": colour, "depths_km": depths_km})
    return {
        "runs": described,
        "stations": items_of(
            stations[["station"]].assign(east=east_km, north=north_km, depth=-stations["elevation_m"].fillna(0) / 1000)
        ),
        "ends_km": ends_km,
        "days": [edges[0], edges[-1]],
        "bars": bars.tolist(),
        "centre": [view.centre.latitude, view.centre.longitude],
        "has_base": visit.site.settings.base_layer is not None,
    }


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(np.ascontiguousarray(values, "<f4").tobytes()).decode()


@router.get("/points")
def points(
    visit: Visit,
    names: Names,
    catalogue: str | None = None,
    box: Box = None,
    start: float | None = None,
    end: float | None = None,
) -> Response:
    """Give a sample of the events in view, as arrays of 32-bit floats in base 64.

    `box` is west, south, east and north in km. `start` and `end` are in days since 1970.
    """
    view = aligned(visit, names, catalogue)
    east, north = view.places_km[:, 0], view.places_km[:, 1]
    west_km, south_km, east_km, north_km = box or (-np.inf, -np.inf, np.inf, np.inf)
    is_shown = ((east >= west_km) & (east <= east_km) & (north >= south_km) & (north <= north_km)).any(axis=0)
    if start is not None and end is not None:
        is_shown &= (view.days >= start) & (view.days <= end)
    chosen = np.flatnonzero(is_shown)
    sample = chosen[:MOST_EVENTS]
    return JSONResponse(
        {"total": len(chosen), "events": _packed(sample), "places": _packed(view.places_km.take(sample, axis=2))}
    )


@router.get("/slice")
def grid_slice(visit: Visit, names: Names, of: str, depth_km: float, catalogue: str | None = None) -> Response:
    """Give the cells of one run's grid at the nearest depth, as shares of their largest value."""
    run, centre = stored(visit, of, "grid"), aligned(visit, names, catalogue).centre
    if (grid := run.table("grid")).empty:
        raise NotFound(Message("grid-is-empty", "No cell of {run} has a value.", run=of))
    depths_km = grid["depth_km"].to_numpy()
    cells = grid[depths_km == depths_km[np.abs(depths_km - depth_km).argmin()]]
    values = [*centre.to_km(cells["latitude"], cells["longitude"]), cells["value"] / cells["value"].max()]
    return JSONResponse({"cell_km": run.summary["grid"]["cell_km"], "cells": _packed(np.array(values))})


@router.get("/event")
def event(visit: Visit, names: Names, at: Annotated[int, Query(ge=0)], catalogue: str | None = None) -> Response:
    view = aligned(visit, names, catalogue)
    if at >= len(view.names):
        raise NotFound(Message("event-not-on-map", "There is no such event on this map."))
    name, own = (
        view.names.iloc[at],
        [(run, row) for run, row in zip(view.runs, view.rows[:, at], strict=True) if row >= 0],
    )
    solutions = [rows_of(run.events[row : row + 1], 3)[0] | {"run": run.name} for run, row in own]
    catalogue = str(own[0][0].selection.catalogue)
    readings = readings_of(visit, catalogue, name)
    residuals = {}
    for run in (run for run, _ in own if "residuals" in layers_of(visit, run.name)):
        residuals[run.name] = _residuals(visit, run.name, name, readings)
    return page(
        visit.request,
        "map_event",
        name=name,
        catalogue=catalogue,
        solutions=solutions,
        readings=readings,
        residuals=residuals,
        ellipses=json.dumps(_ellipses(view, at)),
        ok=Status.OK,
    )


def _ellipses(view: Aligned, at: int) -> list[list[list[float]]]:
    """Return for each run the outline of an event's 90 % ellipse, in km east and north. It is empty if it has none."""
    found = []
    for run, row in zip(view.runs, view.rows[:, at], strict=True):
        own = with_ellipses(run.events[row : row + 1] if row >= 0 else run.events[:0])
        places_km = np.stack(view.centre.to_km(*outlines(own, _ELLIPSE_CORNERS)), axis=-1).reshape(-1, 2)
        found.append(places_km.round(4).tolist())
    return found


def _residuals(visit: Visit, run: str, event: str, readings: list[dict[str, str]]) -> dict[str, str]:
    """Return an event's residuals as text, by their readings' ids. Each names its phase, if the run took another."""
    table = stored(visit, run, "residuals").table("residuals")
    rows = visit.site.tables.get(("rows", run), lambda: table.groupby("event").indices).get(event, [])
    first = int(min(rows, default=0))  # An event's rows stand together, and a slice costs nothing.
    own = table[first : first + len(rows)]
    if "reading" in own:
        fitted = {str(row.reading): row for row in own.itertuples()}
    else:  # An older run has only P, S and S-P, and a station's rows of each are in the order of their readings.
        waiting = {key: list(part.itertuples()) for key, part in own.groupby(["station", "phase"])}
        fitted = {}
        for each in sorted(readings, key=lambda each: int(each["id"])):
            if (wave := wave_of(each["phase"])) >= 0 and (left := waiting.get((each["station"], PHASES[wave]))):
                fitted[each["id"]] = left.pop(0)
    texts = {}
    for each in readings:
        if (row := fitted.get(each["id"])) and not np.isnan(row.residual_s):
            read_as = getattr(row, "read_as", row.phase)
            # A local Pg is fitted as the first arrival, which is no other phase.
            is_first = wave_of(read_as) >= 0 and row.phase == PHASES[wave_of(read_as)]
            is_other = (row.phase != read_as and not is_first) or row.phase == PHASES[S_MINUS_P] != each["phase"]
            seconds = f"{row.residual_s:+z.2f}"
            texts[each["id"]] = f"{row.phase} " * is_other + (seconds if row.weight > 0 else f"({seconds})")
    return texts


@router.get("/summary")
def summary(visit: Visit, names: Names, catalogue: str | None = None) -> Response:
    view = aligned(visit, names, catalogue)
    table = visit.site.tables.get(("summary", view), lambda: rows_of(summary_table(compare(view.runs))))
    return page(visit.request, "map_summary", rows=table)


@router.get("/base")
def base(
    visit: Visit,
    names: Names,
    box: Annotated[list[float], Query(min_length=4, max_length=4)],
    width_px: Annotated[int, Query(ge=1, le=8000)],
    catalogue: str | None = None,
) -> Response:
    layer = visit.site.settings.base_layer
    return JSONResponse(base_layer.within(layer, aligned(visit, names, catalogue).centre, box, width_px))


@router.get("/tiles/{zoom}/{column}/{row}")
def base_tile(visit: Visit, zoom: int, column: int, row: int) -> Response:
    return Response(base_layer.tile(visit.site.settings.base_layer, zoom, column, row), media_type="image/png")
