"""Geiger's method for one event: linearise the travel times, solve the normal equations, step, repeat.

The origin time is not iterated. At any hypocentre its best value is the weighted mean residual of the
arrivals, so it is projected out; with S-P alone there is none.
"""

from math import sqrt
from typing import Any, NamedTuple

from ...earth.arrays import Floats, Ints
from ...earth.compiled import kernel_part
from ...earth.ellipsoid import frame_at, sight, step
from ...earth.phases import S_MINUS_P
from ...earth.tracing import (
    BY_DEPTH,
    BY_EAST,
    BY_NORTH,
    COSINE,
    DISTANCE,
    PHASE,
    RAY_COLUMNS,
    SENSOR_COLUMNS,
    SENSOR_NUMBER,
    SINE,
    TIME,
    Medium,
    Point,
    X,
    Y,
    Z,
    trace_fan,
)

# An event's `rows`, one for each reading, are a table of rays with these further columns.
COLUMNS = RAY_COLUMNS + 7
SECONDS, UNTAPERED_WEIGHT, GIVEN_WEIGHT, WEIGHT, RESIDUAL, MODEL_ERROR, SCRATCH = range(RAY_COLUMNS, COLUMNS)

DEEPEST_KM = 700.0


class Picks(NamedTuple):
    offsets: Ints
    site: Ints
    phase: Ints
    seconds: Floats
    weight: Floats
    sensors: Floats
    """The table of sensors, by site."""
    ground_km: Floats
    """The depth of the ground, by site."""


class Prior(NamedTuple):
    """A Gaussian on the hypocentre. It adds weight × offset² to the misfit, so with weights of 0 there is none."""

    x_km: float
    y_km: float
    z_km: float
    depth_km: float
    level_weight: float
    depth_weight: float


NO_PRIOR = Prior(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Known(NamedTuple):
    """What is known of an event before its readings' times are looked at."""

    medium: Medium
    fan: Any
    """The medium's working space for this event's rays."""
    prior: Prior
    trail: Floats
    """Where the last search has been, as `doubts` notes it."""


class Fit(NamedTuple):
    """The misfit Σ w r² at a point, with the normal matrix and right side in east, north and depth."""

    cost: float
    origin_s: float
    ee: float
    en: float
    ez: float
    nn: float
    nz: float
    zz: float
    e: float
    n: float
    z: float


@kernel_part
def fill(rows: Floats, picks: Picks, begin: int) -> None:
    """Copy an event's readings, which start at `begin` among the picks, into its rows."""
    for i in range(len(rows)):
        site = picks.site[begin + i]
        for column in range(SENSOR_COLUMNS):
            rows[i, column] = picks.sensors[site, column]
        rows[i, SENSOR_NUMBER], rows[i, PHASE], rows[i, SECONDS] = (
            site,
            picks.phase[begin + i],
            picks.seconds[begin + i],
        )
        rows[i, UNTAPERED_WEIGHT] = rows[i, GIVEN_WEIGHT] = rows[i, WEIGHT] = picks.weight[begin + i]


@kernel_part
def moved(point: Point, east_km: float, north_km: float, depth_km: float) -> Point:
    latitude, longitude = step(point.latitude, point.longitude, east_km, north_km)
    return Point(latitude, longitude, depth_km)


@kernel_part
def fit_at(known: Known, rows: Floats, point: Point) -> Fit:
    """Fill in the rows' residuals and derivatives at a point, and sum them."""
    frame = frame_at(point.latitude, point.longitude)
    sensor, seen = -1.0, (0.0, 0.0, 0.0)
    for i in range(len(rows)):
        if rows[i, SENSOR_NUMBER] != sensor:  # A station's readings follow one another.
            sensor, seen = rows[i, SENSOR_NUMBER], sight(frame, rows[i, X], rows[i, Y], rows[i, Z])
        rows[i, DISTANCE], rows[i, SINE], rows[i, COSINE] = seen
    trace_fan(known.medium, known.fan, point, rows)

    total = origin_s = mean_east = mean_north = mean_depth = 0.0
    for i in range(len(rows)):
        rows[i, RESIDUAL] = rows[i, SECONDS] - rows[i, TIME]
        if rows[i, PHASE] != S_MINUS_P:
            w = rows[i, WEIGHT]
            total += w
            origin_s += w * rows[i, RESIDUAL]
            mean_east += w * rows[i, BY_EAST]
            mean_north += w * rows[i, BY_NORTH]
            mean_depth += w * rows[i, BY_DEPTH]
    share = 1 / total if total > 0 else 0.0

    cost = ee = en = ez = nn = nz = zz = e = n = z = 0.0
    for i in range(len(rows)):
        timed = share if rows[i, PHASE] != S_MINUS_P else 0.0
        rows[i, RESIDUAL] -= timed * origin_s
        r, w = rows[i, RESIDUAL], rows[i, WEIGHT]
        a, b = rows[i, BY_EAST] - timed * mean_east, rows[i, BY_NORTH] - timed * mean_north
        c = rows[i, BY_DEPTH] - timed * mean_depth
        cost += w * r * r
        ee, en, ez = ee + w * a * a, en + w * a * b, ez + w * a * c
        nn, nz, zz = nn + w * b * b, nz + w * b * c, zz + w * c * c
        e, n, z = e + w * a * r, n + w * b * r, z + w * c * r
    prior = known.prior
    if prior.level_weight > 0:
        x_km, sine, cosine = sight(frame, prior.x_km, prior.y_km, prior.z_km)
        w, down_km = prior.level_weight, prior.depth_km - point.depth_km
        cost += w * x_km**2 + prior.depth_weight * down_km**2
        ee, nn, zz = ee + w, nn + w, zz + prior.depth_weight
        e, n, z = e + w * x_km * sine, n + w * x_km * cosine, z + prior.depth_weight * down_km
    return Fit(cost, share * origin_s, ee, en, ez, nn, nz, zz, e, n, z)


@kernel_part
def _solve_level(fit: Fit, by_east: float, by_north: float) -> tuple[float, float]:
    """Solve the horizontal part of the normal equations, damped just enough never to be singular."""
    damping = 1e-8 * (fit.ee + fit.nn) + 1e-30
    ee, nn = fit.ee + damping, fit.nn + damping
    determinant = ee * nn - fit.en**2
    return (nn * by_east - fit.en * by_north) / determinant, (ee * by_north - fit.en * by_east) / determinant


@kernel_part
def level_step(fit: Fit, down_km: float) -> tuple[float, float]:
    """Return the best step east and north to go with a given step down."""
    return _solve_level(fit, fit.e - fit.ez * down_km, fit.n - fit.nz * down_km)


@kernel_part
def depth_profile(fit: Fit) -> tuple[float, float, float]:
    """Return c, g and h such that, with the epicentre free, the misfit a step d deeper is c - 2 g d + h d²."""
    east_km, north_km = level_step(fit, 0.0)
    east_per_km, north_per_km = _solve_level(fit, fit.ez, fit.nz)
    return (
        fit.cost - fit.e * east_km - fit.n * north_km,
        fit.z - fit.ez * east_km - fit.nz * north_km,
        max(fit.zz - fit.ez * east_per_km - fit.nz * north_per_km, 0.0),
    )


@kernel_part
def descend(
    known: Known, rows: Floats, point: Point, top_km: float, bottom_km: float, tolerance_km: float
) -> tuple[Point, Fit]:
    """Go down to the nearest minimum between two depths. The rows are left as they were at the last trial.

    A step that fails is damped by shortening it, and in depth more than sideways: the misfit has a crease
    at each layer boundary, along which the epicentre must still be free to settle.
    """
    fit = fit_at(known, rows, point)
    longest_km, steepest_km = 100.0, 5.0
    for _ in range(100):
        _, slope, curvature = depth_profile(fit)
        down_km = max(-steepest_km, min(slope / (curvature + 1e-30), steepest_km))
        down_km = max(top_km, min(point.depth_km + down_km, bottom_km)) - point.depth_km
        east_km, north_km = level_step(fit, down_km)
        length_km = sqrt(east_km**2 + north_km**2 + down_km**2)
        share = min(longest_km / (length_km + 1e-30), 1.0)
        if not share * length_km > tolerance_km:
            break
        depth_km = max(top_km, min(point.depth_km + share * down_km, bottom_km))
        trial = moved(point, share * east_km, share * north_km, depth_km)
        trial_fit = fit_at(known, rows, trial)
        if trial_fit.cost < fit.cost:
            point, fit = trial, trial_fit
            longest_km, steepest_km = min(2 * longest_km, 200.0), min(2 * steepest_km, 50.0)
        else:
            longest_km, steepest_km = share * length_km / 2, share * abs(down_km) / 4
    return point, fit
