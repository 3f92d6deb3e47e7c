"""Synthetic distant readings, whose times come from ObsPy's TauP and whose geometry comes from pyproj."""

from functools import cache

import numpy as np
import pandas as pd
from obspy.taup import TauPyModel
from pyproj import Geod

ORIGIN = pd.Timestamp("2005-06-07T08:09:10Z")
_SPHERE, _SQUASH, _M_PER_DEG = Geod(a=6_371_000, f=0), 1 - 6.69437999014e-3, 111_194.93
_TAUP_NAMES = {"P": ("p", "P", "Pn"), "S": ("s", "S", "Sn"), "PKP": ("PKIKP",)}


@cache
def taup_s(phase, depth_km, distance_deg):
    arrivals = _ak135().get_travel_times(depth_km, distance_deg, _TAUP_NAMES.get(phase, (phase,)))
    return min(arrival.time for arrival in arrivals)


@cache
def _ak135():
    return TauPyModel("ak135")


def bulletin(latitude, longitude, depth_km, paths):
    """Return the stations and the readings of one event. A path is an azimuth, a distance in degrees and its phases.

    A phase such as `PKP>P` has the time of the first and the name of the second.
    """
    geocentric = np.degrees(np.arctan(_SQUASH * np.tan(np.radians(latitude))))
    stations, readings = [], []
    for number, (azimuth_deg, distance_deg, phases) in enumerate(paths):
        east, north, _ = _SPHERE.fwd(longitude, geocentric, azimuth_deg, distance_deg * _M_PER_DEG)
        stations.append((f"S{number:03}", np.degrees(np.arctan(np.tan(np.radians(north)) / _SQUASH)), east, 0))
        for phase in phases.split():
            true, _, written = phase.partition(">")
            time = ORIGIN + pd.Timedelta(seconds=round(taup_s(true, depth_km, distance_deg), 2))
            readings.append(("E", f"S{number:03}", written or true, time))
    return (
        pd.DataFrame(stations, columns=["station", "latitude", "longitude", "elevation_m"]),
        pd.DataFrame(readings, columns=["event", "station", "phase", "time"]),
    )


def off_km(event, latitude, longitude):
    return Geod(ellps="WGS84").inv(event["longitude"], event["latitude"], longitude, latitude)[2] / 1000
