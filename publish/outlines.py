"""The outlines of error ellipses on the Earth, for figures, the browser's map and GeoPackages."""

import numpy as np
import pandas as pd

from ..earth.arrays import Floats
from ..earth.geodesy import moved

AXES = ["ellipse90_major_km", "ellipse90_minor_km", "ellipse90_azimuth_deg"]
LONGEST_KM = 9000.0
"""The longest semi-axis that is drawn. It is less than a quarter of a meridian, so no outline holds both poles."""


def with_ellipses(events: pd.DataFrame) -> pd.DataFrame:
    """Return the located events that have a 90 % region, with its `AXES`. A bare radius gives a circle."""
    known = events.reindex(columns=[*AXES, "radius90_km"]).astype(float)
    circles = dict(zip(AXES, (known["radius90_km"], known["radius90_km"], 0.0), strict=True))
    return events.assign(**known[AXES].fillna(circles)).dropna(subset=["latitude", *AXES])


def outlines(events: pd.DataFrame, corners: int) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes round each event's ellipse, by event and corner, anticlockwise.

    Each corner is at its true distance and azimuth from the epicentre, along a geodesic.
    """
    turn = np.linspace(0, -2 * np.pi, corners, endpoint=False)
    names = ["latitude", "longitude", *AXES]
    latitude, longitude, major_km, minor_km, azimuth_deg = events[names].to_numpy(float).T[:, :, None]
    along_km, across_km = (
        np.minimum(major_km, LONGEST_KM) * np.cos(turn),
        np.minimum(minor_km, LONGEST_KM) * np.sin(turn),
    )
    sine, cosine = np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))
    return moved(latitude, longitude, along_km * sine + across_km * cosine, along_km * cosine - across_km * sine)
