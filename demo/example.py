"""The small synthetic archive on which the examples in the docstrings run."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from ..api import Archive
from ..earth.geodesy import LocalMap
from ..publish.outputs.writing import output, temporary_outputs

_CENTRE = LocalMap(35.24, 139.02)
_VP_KM_S, _VS_KM_S = 5.0, 2.9
_STATIONS_KM = {"AAA": (0.3, 0.2), "BBB": (6, 1), "CCC": (2, 6), "DDD": (-5, 4), "EEE": (-6, -2), "FFF": (1, -6)}
_EVENTS_KM = [(1, 1, 3), (1.5, 0.5, 4), (-2, 1, 2), (0, -2, 5), (2, -1, 3), (-1, -1, 4), (0, 2, 2), (-1, 2, 6)]


def example_archive(location: str | os.PathLike[str] = "example-archive") -> Archive:
    """Make and open an archive of one revision: stations AAA to FFF, a uniform model, and events E1 to E8.

    The events are an hour apart from 1972-03-04T05:06:07Z. Each has its true origin, from the agency SYN, and an S-P
    to 0.1 s at every station.
    """
    station_km, event_km = np.array([*_STATIONS_KM.values()]), np.array(_EVENTS_KM)
    times = pd.date_range("1972-03-04T05:06:07Z", periods=len(event_km), freq="h")
    stations = pd.DataFrame({"station": list(_STATIONS_KM), **_positions(station_km), "elevation_m": 0})
    events = pd.DataFrame({"event": [f"E{at + 1}" for at in range(len(times))], "time": times})
    lengths_km = np.linalg.norm(event_km[:, None] - np.pad(station_km, ((0, 0), (0, 1))), axis=2)
    seconds = pd.DataFrame(lengths_km * (1 / _VS_KM_S - 1 / _VP_KM_S), columns=list(_STATIONS_KM))
    tables = {
        "stations.csv": stations,
        "uniform.csv": pd.DataFrame({"top_km": [0], "vp_km_s": _VP_KM_S, "vs_km_s": _VS_KM_S}),
        "logbook.csv": events.join(seconds.round(1)),
        "bulletin.csv": events.assign(**_positions(event_km), depth_km=event_km[:, 2], agency="SYN"),
    }
    archive = Archive(location)
    with TemporaryDirectory() as folder, temporary_outputs():
        for name, table in tables.items():
            with output(Path(folder, name)) as scratch:
                table.to_csv(scratch, index=False)
        archive.ingest([Path(folder, name) for name in tables], use_folders=False, message="Synthetic example")
    return archive


def _positions(places_km: np.ndarray) -> dict[str, np.ndarray]:
    latitude, longitude = _CENTRE.to_degrees(places_km[:, 0], places_km[:, 1])
    return {"latitude": np.round(latitude, 5), "longitude": np.round(longitude, 5)}
