"""Semblance (Kuwahara, Ito, Shinohara and Kawakatsu, 1990): which waves cross an array, when, and from where."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.results import Result
from ...catalogue.times import from_microseconds, instant, iso, microseconds
from ...catalogue.view import Catalogue
from ...earth.arrays import Floats, Ints
from ...errors import BadOption
from ...messages import Message, Option
from ..statuses import WindowStatus
from ..waveforms.preprocessing import conditions
from ..waveforms.sensors import Sensors, chosen_sensors
from . import array_geometry, codas, sliding_windows
from .options import SemblanceOptions
from .sliding_windows import Swept
from .slowness_grid import SlownessGrid, aperture_km, nodes_for

__all__ = ["SemblanceOptions", "analyse"]

_MAPS, _MAP_NODES = 6, 201
_ALIASING_FROM = 0.6
_LONGEST_REACH = 1 << 19
_DIRECTION = ["back_azimuth_deg", "velocity_km_s", "back_azimuth_error_deg", "velocity_error_km_s"]


def analyse(catalogue: Catalogue, options: SemblanceOptions) -> Result:
    """Find the slowness of greatest semblance in each window, and summarise the codas if an event is selected."""
    source = codas.source_of(catalogue)
    sensors = _array(catalogue, options, source.span_us if source else (None, None))
    centre, places_km = array_geometry.places_km(sensors.table)
    seen = codas.as_seen(catalogue, source, centre, sensors.table) if source else {}
    if source and catalogue.selection.end is None and np.isfinite(seen["s_lapse_s"]):
        # The S coda is followed for twice the time that S took, and 20 s at least.
        sensors = replace(
            sensors, end_us=min(sensors.end_us, source.time_us + round(1e6 * max(3 * seen["s_lapse_s"], 20)))
        )
    grid = _slowness_grid(sensors, places_km, options)
    step_s = options.step_s or grid.window_s
    starts_us = sensors.window_starts_us(grid.window_s, step_s, 3)
    asked_us = _asked_times_us(options.at, starts_us, grid.window_s)
    swept = sliding_windows.sweep(sensors, grid, starts_us, step_s, options.normalise)

    windows = swept.windows
    if array_geometry.is_line(places_km):
        windows[_DIRECTION] = np.nan
    stations, warnings = conditions(sensors, swept.seconds_in_states)
    stations[["east_km", "north_km", "up_km"]], stations["rms"] = places_km, swept.rms
    response, lobe = _response(grid, swept.spectrum)
    tables = {"windows": windows, "strongest": _strongest(windows, grid.window_s)}
    summary: dict[str, Any] = {
        "stations": len(stations),
        "aperture_km": round(aperture_km(places_km), 3),
        "band_hz": list(grid.band_hz),
        "window_s": grid.window_s,
        "step_s": step_s,
        "nodes": grid.nodes,
        "windows": len(windows),
        "coherent": int((windows["semblance"] >= np.maximum(options.coherent, windows["noise_semblance"])).sum()),
        "side_lobe": round(lobe[0], 2),
    }
    if source:
        windows.insert(1, "lapse_s", (starts_us - source.time_us) / 1e6)
        windows["off_epicentre_deg"] = codas.off_by(windows["back_azimuth_deg"], seen["back_azimuth_deg"])
        tables["codas"] = codas.summarised(windows, seen, options.coherent, grid.window_s, step_s)
        summary["event"] = {"name": source.event} | {
            key: round(value, 3) for key, value in seen.items() if np.isfinite(value)
        }
        if np.isnan(seen["p_lapse_s"]):
            template = "Event {event} has neither a location nor a P at the array, so its codas are not known."
            warnings.append(Message("semblance-codas-unknown", template, event=source.event))
    mapped_us = asked_us if options.at else np.sort(microseconds(tables["strongest"]["time"]))
    tables |= {
        "maps": _maps(swept, grid, starts_us, mapped_us),
        "tau_p": swept.tau_p,
        "traces": swept.traces,
        "response": response,
        "channels": stations,
    }
    return Result(tables, summary, [*sensors.warnings, *warnings, *_warnings(grid, swept, stations, lobe, options)])


def _array(catalogue: Catalogue, options: SemblanceOptions, usual_us: tuple[int | None, int | None]) -> Sensors:
    """Choose one channel a station: by default the vertical, or any where no station has one, as with infrasound."""
    sensors = chosen_sensors(catalogue, options, usual_us)
    is_vertical = sensors.table["dip_deg"].abs() > 45
    if is_vertical.any() and not options.channels:
        sensors = sensors.only(is_vertical)
    sensors = sensors.with_positions()
    if options.band_hz:
        if (fastest_hz := sensors.table["sampling_hz"].max()) < 2 * options.band_hz[1]:
            template = "{@band_hz} must end by {nyquist_hz:g} Hz, which is half the sampling rate."
            raise BadOption(Message("semblance-band-over-nyquist", template, nyquist_hz=fastest_hz / 2))
        sensors = sensors.fit_for(options.band_hz[1])
    sensors = sensors.best_of_each_station(1).in_one_unit()
    if len(sensors.table) < 3:
        template = "Semblance needs three stations, and has {count}."
        raise sensors.too_few(Message("semblance-too-few-stations", template, count=len(sensors.table)))
    return sensors


def _slowness_grid(sensors: Sensors, places_km: Floats, options: SemblanceOptions) -> SlownessGrid:
    slowest_hz, limit_s_km = float(sensors.table["sampling_hz"].min()), options.max_slowness_s_km
    band_hz = options.band_hz or (slowest_hz / 80, slowest_hz / 5)
    window_s = options.window_s or float(f"{2 / np.sqrt(np.prod(band_hz)):.1g}")
    # Samples far above the band add work and nothing else.
    rate_hz = min(float(sensors.table["sampling_hz"].max()), max(8 * band_hz[1], 20 / window_s))
    if window_s * rate_hz < 1.5:
        template = "{@window_s} {window_s:g} holds fewer than two samples at {rate_hz:g} Hz."
        raise BadOption(Message("semblance-window-too-short", template, window_s=window_s, rate_hz=rate_hz))
    nodes = options.nodes or nodes_for(places_km, band_hz[1], limit_s_km)
    grid = SlownessGrid(places_km, rate_hz, band_hz, window_s, limit_s_km, nodes, 1 / (options.rock_km_s or np.inf))
    if grid.reach * grid.factor > _LONGEST_REACH:
        template = (
            "The stations are {aperture_km:,.0f} km apart, too far for this band and slowness. "
            "Choose one array with {@stations}, or lower {@max_slowness_s_km}."
        )
        raise BadOption(Message("semblance-array-too-wide", template, aperture_km=aperture_km(places_km)))
    return grid


def _asked_times_us(asked: tuple[str, ...], starts_us: Ints, window_s: float) -> Ints:
    """Return the starts of the windows that hold the times which the user asked to map."""
    found = []
    for text in asked:
        try:
            time_us = starts_us[0] + float(text) * 1e6
        except ValueError:
            time_us = microseconds(pd.Series([instant(text, Option("at"))]))[0]
        if not starts_us[0] <= time_us <= starts_us[-1] + 1e6 * window_s:
            span = iso(pd.Series(from_microseconds(starts_us[[0, -1]])))
            template = "{time:@at} is outside the span, {start} to {end}."
            raise BadOption(Message("semblance-time-outside", template, time=text, start=span[0], end=span[1]))
        found.append(starts_us[np.searchsorted(starts_us, time_us + 1, "right") - 1])
    return np.unique(np.array(found, np.int64))


def _strongest(windows: pd.DataFrame, window_s: float) -> pd.DataFrame:
    """Return the most coherent windows that lie well apart, the best first."""
    chosen: list[int] = []
    left, times_us = windows["semblance"].fillna(-1).to_numpy(), microseconds(windows["time"])
    apart_us = max(np.ptp(times_us) / (4 * _MAPS), 0.99e6 * window_s)
    while left.max() >= 0 and len(chosen) < _MAPS:
        chosen.append(best := int(left.argmax()))
        left = np.where(np.abs(times_us - times_us[best]) > apart_us, left, -1)
    return windows.loc[chosen, ["time", "semblance", "noise_semblance", *_DIRECTION, "status"]].reset_index(drop=True)


def _maps(swept: Swept, grid: SlownessGrid, starts_us: Ints, times_us: Ints) -> pd.DataFrame:
    """Map semblance over slowness in single windows. A fine grid keeps the greatest of neighbouring nodes."""
    edges = np.arange(0, grid.nodes, -(-grid.nodes // _MAP_NODES))
    axis_s_km = np.add.reduceat(grid.axis_s_km, edges) / np.diff(edges, append=grid.nodes)
    values = np.empty((len(times_us), len(edges), len(edges)), np.float32)
    for at, window in enumerate(np.searchsorted(starts_us, times_us)):
        values[at] = np.maximum.reduceat(np.maximum.reduceat(swept.grid_of(window), edges), edges, axis=1)
    table = _over_slowness(axis_s_km, values)
    table.insert(0, "time", from_microseconds(times_us).repeat(len(edges) ** 2))
    return table


def _response(grid: SlownessGrid, spectrum: pd.DataFrame) -> tuple[pd.DataFrame, tuple[float, float]]:
    """Return the array's response for the waveforms' own spectrum, and its worst side lobe.

    The response reaches to twice the grid's limit, since a wave at one edge of the grid can alias to the other.
    """
    axis_s_km = np.linspace(-2, 2, min(2 * (grid.nodes // 2) + 1, 401)) * grid.limit_s_km
    pattern = array_geometry.response(
        grid.places_km, spectrum["frequency_hz"].to_numpy(), spectrum["power"].to_numpy(), axis_s_km
    )
    lobe = array_geometry.worst_side_lobe(pattern, axis_s_km)
    return _over_slowness(axis_s_km, pattern[None].astype(np.float32)), lobe


def _over_slowness(axis_s_km: Floats, values: np.ndarray) -> pd.DataFrame:
    _, north, east = np.meshgrid(np.arange(len(values)), axis_s_km, axis_s_km, indexing="ij")
    return pd.DataFrame(
        {"slowness_east_s_km": east.ravel(), "slowness_north_s_km": north.ravel(), "semblance": values.ravel()}
    )


def _warnings(
    grid: SlownessGrid, swept: Swept, stations: pd.DataFrame, lobe: tuple[float, float], options: SemblanceOptions
) -> list[Message]:
    warnings, windows = [], swept.windows
    if array_geometry.is_line(grid.places_km):
        template = "The stations lie on one line, which gives the slowness along it and no direction."
        warnings.append(Message("semblance-linear-array", template))
    elif lobe[0] >= _ALIASING_FROM:
        template = (
            "This band aliases at this spacing: each wave has a false peak of {height:.2f} of its own, "
            "{apart_s_km:.2g} s/km away. Widen or lower {@band_hz}, or lower {@max_slowness_s_km}."
        )
        warnings.append(Message("semblance-aliasing", template, height=lobe[0], apart_s_km=lobe[1]))
    if grid.nodes - 1 < 2 * grid.band_hz[1] * aperture_km(grid.places_km) * grid.limit_s_km:
        template = "The grid is coarse enough to step over a peak. Lower {@max_slowness_s_km}, or raise {@nodes}."
        warnings.append(Message("semblance-coarse-grid", template))
    above_noise = windows[windows["semblance"] > windows["noise_semblance"]]
    if (at_edge := int((above_noise["status"] == WindowStatus.AT_EDGE).sum())) > 0.2 * len(above_noise):
        template = "The peak is at the grid's edge in {count:#coherent window}; raise {@max_slowness_s_km}."
        warnings.append(Message("semblance-peak-at-edge", template, count=at_edge))
    odd = ~(stations["rms"] / (stations["rms"].median() or 1)).between(1 / 3, 3) & (stations["rms"] > 0)
    if odd.any() and not options.normalise:
        template = "Over three times louder or fainter than the others: {stations:list}. See {@normalise=True}."
        warnings.append(Message("semblance-unequal-gains", template, stations=stations["station"][odd]))
    return warnings
