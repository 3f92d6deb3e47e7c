"""A GeoPackage 1.3 in EPSG:4326 that opens in QGIS with its styles. Z is in metres above sea level."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd
import shapely

from ...catalogue.frames import to_json
from ...catalogue.results import ORIGINS, PUBLISHED, Run
from ...catalogue.times import microseconds
from ...earth.arrays import Floats
from ...earth.geodesy import LocalMap
from ...errors import BadOption, NotFound
from ...messages import Message
from ...relocate.compare import shifts
from ..outlines import outlines
from ..outputs.writing import output
from ..palette import colours
from ..templating import render
from .catalogue_tables import RIVALS, SHARED, are_false, count_losses, count_undrawn, every_station, nothing_to_write
from .export_request import Exported, ExportRequest
from .gdal_layers import Layer, write_layers
from .origins_and_magnitudes import further_tables

_ELLIPSE_CORNERS, _BENT_ELLIPSE_CORNERS = 36, 360
_BENDS_FROM = 0.05
"""The share of its distance from a pole at which an ellipse is so bent by the meridians that it needs more corners."""
_KM_PER_DEGREE = 111.2
_BATCH_ROWS = 20_000
_SHARED_TABLES = {"events", "grid", "stations", "residuals"}
"""The tables of a method of location that go into the layers of `_locations`."""
_PICTURES = {"circles", "maps", "tau_p", "traces", "response", "spectrogram", ORIGINS}
"""Tables that only figures and repeats need. They are written when they are asked for."""
_FURTHER = {
    "origins": "Every origin that the catalogue has of these events",
    "magnitudes": "Every magnitude that the catalogue has of these events",
    "clocks": "The stations' clock records, which are not applied to the readings here",
    "channels": "The channels' epochs, with their responses",
    "models": "The layers of the velocity models",
    "residuals": "The residuals that the catalogue's sources give",
    "differentials": "The catalogue's differential times",
}


def write(request: ExportRequest) -> Exported:
    runs, only = request.runs, request.layer
    located = [run for run in runs if run.locates]
    layers = [*(_locations(located, request) if located else ()), *_other_tables(runs, only)]
    if not located and len(stations := every_station(request, [])):
        layers.append(_stations(stations))
    further = _further_layers(request, [layer.name for layer in layers])
    layers += further
    if runs:
        layers.append(Layer("runs", "How each run was made", pd.DataFrame(map(_recipe, runs))))
    elif not layers:
        raise nothing_to_write()
    ((name, uses),) = Counter(layer.name.lower() for layer in layers).most_common(1)
    if uses > 1:
        template = "Two layers would be named {name}. Export their runs to separate files."
        raise BadOption(Message("geopackage-layer-clash", template, name=name))
    if only is not None:
        names = {only, *(run.name if only == "events" else f"{run.name}_{only}" for run in runs)}
        if not any(layer.name in names for layer in layers):
            raise NotFound.among("layer", only, (layer.name for layer in layers))
        layers = [layer for layer in layers if layer.name in {*names, "runs"}]
    with output(request.path) as scratch:
        write_layers(scratch, layers, request.time, _BATCH_ROWS)
    exported = Exported({layer.name: len(layer.table) for layer in layers}, [request.path])
    of_archive = (layer for layer in layers if layer in further or layer.name in (PUBLISHED, "readings", "stations"))
    written = {layer.name.removeprefix("all_").replace(PUBLISHED, "events"): layer.table for layer in of_archive}
    _count_changes(exported, written)
    if only is None:
        count_losses(exported, request, written, results=["events"] * ("events" not in written))
    return exported


def _count_changes(exported: Exported, written: Mapping[str, pd.DataFrame]) -> None:
    """Count the archive's values that are written otherwise than they are stored."""
    fate = Message("lost-microseconds", "rounded to the milliseconds that a GeoPackage holds")
    for table in written.values():
        for _, times in table.select_dtypes("datetimetz").items():
            exported.lose((microseconds(times.dropna()) % 1000 > 0).sum(), "time", fate)
    if "events" in written:
        count_undrawn(exported, written["events"])


def _further_layers(request: ExportRequest, taken: Sequence[str]) -> list[Layer]:
    """Return the layers of the archive's other tables. Beside events, some are written only when they are asked for."""
    if request.layer is not None:
        if (asked := request.layer.removeprefix("all_")) not in _FURTHER:
            return []
        wanted = [] if asked in RIVALS else [asked]
        if request.layer == "residuals" and PUBLISHED not in (run.name for run in request.runs):
            return []  # They would pass for the run's own.
    elif any(run.locates for run in request.runs):
        wanted = ["clocks", "channels"]
    else:
        wanted = [what for what in SHARED if what != "stations"]
    layers = []
    for name, table in further_tables(request, taken, wanted).items():
        description = _FURTHER[what := name.removeprefix("all_")]
        if what == "origins":
            layers.append(_points(name, description, table, render("style.qml", shape="events", colour="#999999")))
        else:
            layers.append(Layer(name, description, table))
    return layers


def _locations(runs: Sequence[Run], request: ExportRequest) -> Iterator[Layer]:
    palette = dict(zip((run.name for run in runs), colours([run.method for run in runs]), strict=True))
    for run in runs:
        style = render("style.qml", shape="events", colour=palette[run.name])
        description = f"Events located by {run.method} at revision {run.revision}"
        yield _points(run.name, description, request.events(run), style)
        if "grid" in run.tables:
            cells = run.tables["grid"].sort_values("value")  # Drawn in this order, so the strongest show.
            style = render(
                "style.qml", shape="grid", peak=cells["value"].max(), cell_m=1000 * run.summary["grid"]["cell_km"]
            )
            yield _points(f"{run.name}_grid", f"The cells of run {run.name}, summed over its events", cells, style)

    yield _stations(every_station(request, runs).drop(columns="readings"))
    if len(runs) > 1:
        first, *others = (run for run in request.named_alike() if run.locates)
        moves = pd.concat([shifts(first, run) for run in others])
        style = render("style.qml", shape="shifts", palette=palette)
        yield Layer("shifts", f"From run {runs[0].name} to each other run", moves, _lines, "LineString", style)
    if with_errors := [run for run in runs if "ellipse90_major_km" in run.events]:
        events = _stacked(with_errors, "events").dropna(subset="ellipse90_major_km", ignore_index=True)
        places = events[["latitude", "longitude"]]
        table = events[["run", "event", "radius90_km", *events.filter(regex="^ellipse90_")]]
        style = render("style.qml", shape="ellipses", palette=palette)
        yield Layer(
            "ellipses", "The 90 % error ellipses", table, lambda rows: _ellipses(rows.join(places)), "Polygon", style
        )

    inputs = {
        (run.revision, run.selection, run.name if run.selection.without or run.selection.phases else ""): run
        for run in runs
    }.values()
    readings = None
    for run in inputs:
        own = request.readings(run)
        if readings is not None:  # Each run that left readings out marks them in a column of its own.
            marks = own[[name for name in own if name.startswith("left_out_of_")]]
            own = pd.concat([readings, own[~own.index.isin(readings.index)]]).assign(**marks.astype("boolean"))
        readings = own
    yield Layer("readings", "The readings, each with its source line", readings)
    if with_residuals := [run for run in runs if "residuals" in run.tables]:
        yield Layer("residuals", "Observed less computed", _stacked(with_residuals, "residuals"))


def _stations(table: pd.DataFrame) -> Layer:
    return Layer("stations", "The stations' epochs", table, _sensors, "Point Z", render("style.qml", shape="stations"))


def _other_tables(runs: Sequence[Run], only: str | None) -> Iterator[Layer]:
    for run in runs:
        if "blocks" in run.tables:
            yield from _blocks(run)
        elsewhere = _SHARED_TABLES if run.locates else {"blocks", "stations"} if "blocks" in run.tables else set()
        for name, table in run.tables.items():
            title, description = f"{run.name}_{name}", f"The {name} of run {run.name}"
            if name == "channels" and table["latitude"].notna().any():
                sensor_km = (table["depth_m"].fillna(0) - table["elevation_m"].fillna(0)) / 1000
                yield _points(
                    title, description, table.assign(depth_km=sensor_km), render("style.qml", shape="stations")
                )
            elif name == "tensors":
                latitude, longitude = run.options["source"]
                placed = table.assign(
                    latitude=np.where(table["depth_km"].notna(), latitude, np.nan), longitude=longitude
                )
                yield _points(
                    title, description, placed, render("style.qml", shape="events", colour=colours([run.method])[0])
                )
            elif name not in elsewhere and (name not in _PICTURES or only in (name, title)):
                yield Layer(title, description, table)


def _blocks(run: Run) -> Iterator[Layer]:
    """Yield a tomography's blocks as polygons, all together and depth by depth, and its stations."""
    from ..figures.tomography import ANOMALY, corners_km

    blocks = run.table("blocks")
    latitude, longitude = LocalMap(*run.summary["centre"]).to_degrees(*np.moveaxis(corners_km(run, blocks), -1, 0))
    corners = np.stack([_beside(longitude, blocks[["longitude"]].to_numpy()), latitude], axis=-1)

    def shapes(rows: pd.DataFrame) -> np.ndarray:
        return shapely.polygons(corners[rows.index])

    style = render("style.qml", shape="blocks", peak=max(blocks[ANOMALY].abs().max(), 1e-9))
    yield Layer(run.name, "The blocks of all layers", blocks, shapes, "Polygon", style)
    for (layer, top_km, bottom_km), own in blocks.dropna(subset=ANOMALY).groupby(["layer", "top_km", "bottom_km"]):
        yield Layer(f"{run.name}_layer{layer}", f"{top_km:g} to {bottom_km:g} km", own, shapes, "Polygon", style)
    stations = run.table("stations")
    yield _points(
        f"{run.name}_stations",
        "Its stations",
        stations.assign(depth_km=-stations["elevation_m"] / 1000),
        render("style.qml", shape="stations"),
    )


def _stacked(runs: Sequence[Run], table: str) -> pd.DataFrame:
    rows = pd.concat([run.table(table).assign(run=run.name) for run in runs], ignore_index=True)
    return rows[["run", *rows.columns.drop("run")]]


def _recipe(run: Run) -> dict[str, object]:
    """Return the row that says how a run was made."""
    plain = {name: getattr(run, name) for name in ("name", "method", "revision", "version", "author", "time")}
    structured = {"options": run.options, "selection": asdict(run.selection), "summary": run.summary}
    return plain | {name: to_json(value) for name, value in structured.items()}


def _points(name: str, description: str, table: pd.DataFrame, style: str) -> Layer:
    return Layer(name, description, table, _hypocentres, "Point Z", style)


def _hypocentres(table: pd.DataFrame) -> np.ndarray:
    # A point needs some Z, so one with no depth is drawn at sea level; its depth_km stays empty.
    shapes = shapely.points(table["longitude"], table["latitude"], 0 - 1000 * table["depth_km"].fillna(0).to_numpy())
    shapes[table["latitude"].isna() | are_false(table)] = None
    return shapes


def _sensors(stations: pd.DataFrame) -> np.ndarray:
    height_m = stations["elevation_m"].fillna(0) - stations["depth_m"].fillna(0)
    return shapely.points(stations["longitude"], stations["latitude"], height_m)


def _beside(longitude: Floats, reference: Floats) -> Floats:
    """Let a shape run on past 180 degrees, instead of round the world."""
    return longitude - 360 * np.round((longitude - reference) / 360)


def _lines(moves: pd.DataFrame) -> np.ndarray:
    start, end = (moves[[f"{prefix}longitude", f"{prefix}latitude"]].to_numpy(copy=True) for prefix in ("from_", ""))
    end[:, 0] = _beside(end[:, 0], start[:, 0])
    return shapely.linestrings(np.stack([start, end], axis=1))


def _ellipses(events: pd.DataFrame) -> np.ndarray:
    from_pole_km = _KM_PER_DEGREE * (90 - events["latitude"].abs())
    is_bent = (events["ellipse90_major_km"] > _BENDS_FROM * from_pole_km).to_numpy()
    shapes = np.empty(len(events), object)
    north, east = outlines(plain := events[~is_bent], _ELLIPSE_CORNERS)
    shapes[~is_bent] = shapely.polygons(np.stack([_beside(east, plain[["longitude"]].to_numpy()), north], axis=-1))
    rings = zip(*outlines(events[is_bent], _BENT_ELLIPSE_CORNERS), events["longitude"][is_bent], strict=True)
    shapes[is_bent] = [_bent_polygon(*ring) for ring in rings]
    return shapes


def _bent_polygon(latitude: Floats, longitude: Floats, centre_deg: float) -> shapely.Polygon:
    """Make the polygon of a large ring. One that goes round a pole is closed along the map's edge, to hold the pole."""
    start = np.abs(latitude).argmax()  # The meridian from here to the pole crosses the ring nowhere else.
    north, east = (np.append(np.roll(each, -start), each[start]) for each in (latitude, longitude))
    east = np.unwrap(east, period=360)
    east -= 360 * np.round(((east.min() + east.max()) / 2 - centre_deg) / 360)
    if abs(turned := east[-1] - east[0]) > 180:
        north, east = np.append(north, [90 * np.sign(turned)] * 2), np.append(east, east[[-1, 0]])
    return shapely.Polygon(np.column_stack([east, north]))
