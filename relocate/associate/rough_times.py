"""Rough travel times from a kilometre to the antipode, and the trial sources that they are taken from."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator, make_interp_spline

from ...catalogue.view import Catalogue
from ...earth.arrays import Floats
from ...earth.built_in_names import BUILT_IN_MODELS
from ...earth.geodesy import LocalMap
from ...earth.model import LayeredModel, VelocityModel
from ..kernels.evidence import LEVEL, LOG_WEIGHT, REACH, ROOT_KM_STEP, VOTES

EARTH_KM = 6371.0
P, S, PG, SG, PB, SB, ORIGIN = range(7)
"""The waves of the table. An `ORIGIN` takes no time, so that a known hypocentre can be treated as a pick."""
DEPTHS_KM = np.array([1.0, 2.5, 6, 14, 33, 75, 160, 330, 600])

_CRUST = LayeredModel(np.array([0, 20, 35]), np.array([5.8, 6.5, 8.04]), np.array([3.36, 3.75, 4.47]), "iasp91")
_CRUSTAL_KM_S = {PG: 5.9, SG: 3.45, PB: 6.5, SB: 3.75}
_FLAT_DEG, _FLAT_DEPTH_KM, _GLOBAL_DEG = 2.0, 100.0, 10.0
_DIFFRACTED_DEG = 115.0  # Farther on, the P round the core is too weak, and PKIKP is read first.
_RINGS_KM = 1.5 ** np.arange(25)
_AZIMUTHS = 12

# First arrivals in iasp91 in whole seconds, from ObsPy's TauP, which takes too long to ask on every run.
# P gives way to PKIKP beyond 115 degrees, and S to SKS where that is earlier.
_DEGREES = [0, 2, 5, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100, 115, 116, 130, 145, 160, 180]
_SOURCES_KM = [0, 35, 160, 600]
_IASP91_S = {
    P: """0 35 76 145 213 274 325 370 456 536 608 673 731 781 827 893 1125 1151 1179 1200 1212
        6 31 73 141 209 269 320 365 451 531 603 668 726 776 821 888 1119 1146 1173 1195 1206
        21 36 74 140 204 260 309 353 439 518 590 654 711 761 807 873 1104 1130 1157 1179 1191
        70 74 93 139 188 234 278 322 404 480 550 612 668 716 761 828 1055 1082 1109 1131 1142""",
    S: """0 62 136 259 381 501 591 670 824 969 1103 1226 1337 1413 1467 1532 1535 1581 1609 1627 1636
        10 56 130 253 375 493 583 662 815 960 1094 1217 1328 1403 1457 1522 1526 1571 1599 1617 1626
        38 64 131 251 371 477 562 640 793 937 1070 1192 1303 1376 1430 1494 1498 1544 1571 1589 1599
        128 135 169 253 342 423 502 579 728 868 998 1117 1224 1290 1342 1406 1410 1455 1482 1500 1509""",
}
CHORDS_KM = np.arange(0, np.sqrt(2 * EARTH_KM), ROOT_KM_STEP) ** 2


def on_globe(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Return points in km from the centre of a spherical Earth, one a row."""
    north, east = np.radians(np.asarray(latitude, float)), np.radians(np.asarray(longitude, float))
    return EARTH_KM * np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def arc_km(chord_km: ArrayLike) -> Floats:
    """Return the distance along the surface between the ends of a chord."""
    return 2 * EARTH_KM * np.arcsin(np.minimum(np.asarray(chord_km) / (2 * EARTH_KM), 1))


def model_of(catalogue: Catalogue) -> VelocityModel | None:
    """Return the selected model, or the only one, or else None."""
    return catalogue.model if catalogue.has_model else None


def whole_earth_for(model: VelocityModel | None, places_km: Floats) -> VelocityModel | None:
    """Return the model if it is of the whole Earth, or else ak135 if the stations are too far apart for layers."""
    if model is not None and model.is_spherical:
        return model
    if (
        not len(places_km)
        or np.linalg.norm(places_km - np.median(places_km, axis=0), axis=1).max() <= LayeredModel.suits_km
    ):
        return None
    from ...earth.spherical import built_in  # A local network need not wait for its tables.

    return built_in("ak135")


def is_local(model: VelocityModel | None) -> bool:
    """Tell whether a model has the region's own crust, and not a standard one."""
    return model is not None and not (model.is_spherical and model.name in BUILT_IN_MODELS)


def first_arrivals_s(model: VelocityModel, distance_km: Floats, depth_km: Floats) -> tuple[Floats, Floats]:
    """Compute in a whole-Earth model the P and S that a station would read first. The arguments broadcast."""

    def earliest_s(*names: str) -> Floats:
        times_s = [model.travel_time_s(name, distance_km, depth_km) for name in names if name in model.phases]
        return np.fmin.reduce([np.full(np.broadcast(distance_km, depth_km).shape, np.nan), *times_s])

    direct_s, core_s = earliest_s("P", "Pdiff"), earliest_s("PKP", "PKPdf", "PKiKP")
    is_faded = (np.degrees(distance_km / EARTH_KM) > _DIFFRACTED_DEG) & np.isfinite(core_s) | np.isnan(direct_s)
    return np.where(is_faded, core_s, direct_s), earliest_s("S", "Sdiff", "SKS", "SKSdf")


def travel_times(model: VelocityModel | None, stations: pd.DataFrame | None = None) -> Floats:
    """Tabulate seconds by wave, `DEPTHS_KM` and `CHORDS_KM`.

    Nearby they are those of a standard crust, or of the model as it is round the middle of the stations. Beyond that
    they are iasp91's. A model of the whole Earth gives them all.
    """
    middle = (
        LocalMap(0, 0)
        if stations is None or stations.empty
        else LocalMap.around(stations["latitude"], stations["longitude"])
    )
    floor_km = (model or _CRUST).fluids.sea_floor_km
    sensor = (middle.latitude, middle.longitude, max(0.0, floor_km))
    distance_km = arc_km(CHORDS_KM)
    degrees = np.degrees(distance_km / EARTH_KM)
    near, shallow = np.count_nonzero(degrees <= _FLAT_DEG), DEPTHS_KM <= _FLAT_DEPTH_KM
    fading = np.interp(degrees[near:], [_FLAT_DEG, _GLOBAL_DEG], [1, 0])
    table = np.zeros((ORIGIN + 1, len(DEPTHS_KM), len(CHORDS_KM)))
    for wave, name in ((P, "P"), (S, "S")):
        by_source = PchipInterpolator(_DEGREES, np.array(_IASP91_S[wave].split(), float).reshape(4, -1), axis=1)
        table[wave] = make_interp_spline(_SOURCES_KM, by_source(degrees), k=1)(DEPTHS_KM)
        depths_km = np.maximum(DEPTHS_KM[shallow, None], floor_km)
        around_s = (model or _CRUST).times_by_azimuth_s(name, sensor, distance_km[:near], depths_km)
        near_s = around_s.mean(axis=0)
        table[wave, shallow, near:] += (near_s[:, -1] - table[wave, shallow, near - 1])[:, None] * fading
        table[wave, shallow, :near] = near_s
    if model is not None and model.is_spherical:
        own_s = np.array(first_arrivals_s(model, distance_km, DEPTHS_KM[:, None]))
        table[[P, S]] = np.where(np.isnan(own_s), table[[P, S]], own_s)
    for wave, speed_km_s in _CRUSTAL_KM_S.items():
        table[wave] = np.maximum(table[P if wave in (PG, PB) else S], distance_km / speed_km_s)
    return table


def shallow_s(table: Floats, wave: int, chord_km: ArrayLike) -> Floats:
    """Look up a wave's travel time from a source just under the surface."""
    return np.interp(chord_km, CHORDS_KM, table[wave, 0])  # type: ignore[arg-type]


def trial_sources(centre: Floats, within_km: float = np.inf) -> Floats:
    """Lay rings of sources round a point on the globe, ever wider apart, with the columns that the kernel takes."""
    sources = _round_the_pole(within_km).copy()
    up = centre / np.linalg.norm(centre)
    across = np.cross(np.eye(3)[np.argmin(np.abs(up))], up)
    across /= np.linalg.norm(across)
    sources[:, :3] = sources[:, :3] @ np.array([across, np.cross(up, across), up])
    return sources


@cache
def _round_the_pole(within_km: float) -> Floats:
    rows = []
    for level, depth_km in enumerate(DEPTHS_KM):
        # Rings much narrower than the depth look alike, and so do the crust's depths from far away.
        widest_km = min(within_km, 12 * depth_km if depth_km < 10 or depth_km == 33 else np.inf)
        rings_km = _RINGS_KM[(depth_km / 4 <= _RINGS_KM) & (widest_km >= _RINGS_KM)]
        rows.append((level, 0.0, 0.0))
        for number, ring_km in enumerate(rings_km):
            rows += [(level, ring_km, 360 * (turn + number / 2) / _AZIMUTHS) for turn in range(_AZIMUTHS)]
    levels, distance_km, azimuth_deg = np.array(rows).T
    depths_km = DEPTHS_KM[levels.astype(int)]
    prior = np.where(depths_km > 50, 0.2, 1.0)  # Most earthquakes are shallow.
    sources = np.zeros((len(rows), VOTES + 1))
    sources[:, :3] = on_globe(90 - np.degrees(distance_km / EARTH_KM), azimuth_deg)
    sources[:, LEVEL], sources[:, REACH] = levels, np.hypot(distance_km, depths_km)
    sources[:, LOG_WEIGHT] = np.log(prior / prior.sum())
    return sources
