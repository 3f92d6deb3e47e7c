"""Finds where to begin, with no published origin: a search of the globe, and a finer one round the nearest station."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ...earth import tracing
from ...earth.arrays import Floats, Ints
from ...earth.ellipsoid import ECCENTRICITY_SQUARED, MEAN_RADIUS_KM
from ...earth.model import VelocityModel
from ...earth.phases import FIRST, PHASES, S_MINUS_P, UNNAMED, WAVES, P, S
from ..kernels import globe
from ..kernels import regional_rows as at
from ..kernels.regional import time_rays
from .names import ARE_FIRST_ONSETS

_DEPTHS_KM = np.array([10, 40, 90, 160, 260, 400, 520, 630.0])
_DEPTH_PRICES = np.array([0, 2, 3, 4, 5, 6, 6, 6.0])  # Most earthquakes are shallow.
_DISTANCES_KM = np.pi * MEAN_RADIUS_KM * np.linspace(0, 1, 360) ** 2
_CRUSTAL_WAVES_TO_KM, _SHADOW_FROM_KM = 900.0, 12_200.0
_MOST_P, _MOST_OTHERS = 24, 10
_WORTH_TRYING = 14.0  # A start whose loss exceeds the least by more than this cannot come out best.
_MOST_STARTS = 4
_SLACK_S = 3.0


class Start(NamedTuple):
    """A rough hypocentre, with its angles in radians."""

    latitude: float
    longitude: float
    depth_km: float
    origin_s: float
    slack_s: float = _SLACK_S
    """How far the times from here may be off, beyond their errors."""


@lru_cache(maxsize=4)
def curves_of(model: VelocityModel, sensor: tuple[float, float, float] = (0.0, 0.0, 0.0)) -> Floats:
    """Tabulate a model's times for the search, from sources due east of a sensor."""
    medium, sensors = model.for_kernels([], sensor)
    place = _unit_vectors(sensors)[0]
    angles = np.minimum(_DISTANCES_KM / MEAN_RADIUS_KM, np.pi - 1e-4)[:, None]
    latitude, longitude = _angles(np.cos(angles) * place + np.sin(angles) * _east_and_north(place)[0]).T
    sources = np.stack(np.broadcast_arrays(latitude, longitude, _DEPTHS_KM[:, None]), axis=-1).reshape(-1, 3)
    rays = np.zeros((len(sources), tracing.RAY_COLUMNS))
    rays[:, : tracing.SENSOR_COLUMNS] = sensors[0]
    times_s = np.full((len(PHASES), len(_DEPTHS_KM), len(_DISTANCES_KM)), np.nan)
    for name in set(model.phases) - {"?", "S-P"}:
        rays[:, tracing.PHASE] = code = PHASES.index(name)
        time_rays(medium, sources, rays)
        times_s[code] = rays[:, tracing.TIME].reshape(times_s.shape[1:])

    def otherwise(first_s: Floats, second_s: Floats) -> Floats:
        return np.where(np.isnan(first_s), second_s, first_s)

    guesses = {}
    for wave, crustal, core in ((P, "Pg", "PKP"), (S, "Sg", "SKS")):
        first_s, core_s = times_s[wave], otherwise(times_s[PHASES.index(core)], times_s[wave])
        near_s = otherwise(times_s[PHASES.index(crustal)], first_s)
        other_s = np.where(_DISTANCES_KM < _CRUSTAL_WAVES_TO_KM, near_s, core_s)
        in_shadow = _DISTANCES_KM > _SHADOW_FROM_KM
        guesses[wave] = np.where(in_shadow, core_s, first_s), np.where(in_shadow, first_s, other_s)
    curves = np.zeros((len(PHASES), 2, *times_s.shape[1:]))
    for code, wave in enumerate(WAVES):
        if code in (P, S):
            curves[code] = guesses[code]
        elif wave != S_MINUS_P:
            curves[code] = otherwise(times_s[code], guesses[wave][0]), guesses[wave][0]
    return curves


def search(curves: Floats, rows: Floats, era_s: float, fixed_depth_km: float) -> list[Start]:
    """Return the likeliest starts, the best first."""
    readings = _chosen(rows, era_s)
    if len(readings) < 2:
        return []
    is_fixed = not np.isnan(fixed_depth_km)
    levels = np.abs(_DEPTHS_KM - fixed_depth_km).argmin(keepdims=True) if is_fixed else np.arange(len(_DEPTHS_KM))
    nearest = readings[0, :3]
    around = _rings() @ np.vstack([nearest, *_east_and_north(nearest)])
    # A trial may be half a cell from the truth, so its residuals are judged by the time that waves take for that.
    grids = [(_globe(), levels[0], 15.0, 8, 1500.0), (around, levels[0], 4.0, 6, 0.0)]
    if not is_fixed:
        grids.append((around[::2], levels[5], 6.0, 2, 0.0))
    seeds = []
    for places, level, scale, count, apart_km in grids:
        trials = _trials(places, np.array([level]))
        globe.score(curves, readings, trials, scale)
        seeds.append(_best_apart(trials, count, apart_km or 15.0, None if apart_km else nearest))
    trials = np.vstack(seeds)
    globe.descend(curves, readings, trials, 25)
    trials = _trials(_best_apart(trials, 5, 20.0)[:, :3], levels)
    globe.descend(curves, readings, trials, 15)
    level = trials[:, globe.LEVEL].astype(np.int64)
    trials[:, globe.LOSS] += _DEPTH_PRICES[level]
    # The depth is searched again later, so only the best of each epicentre's depths goes on.
    best = trials[:, globe.LOSS].reshape(-1, len(levels)).argmin(axis=1) + np.arange(0, len(trials), len(levels))
    trials = _best_apart(trials[best], _MOST_STARTS, 20.0)
    trials = trials[trials[:, globe.LOSS] <= trials[0, globe.LOSS] + _WORTH_TRYING]
    depth_km, slack_s = _DEPTHS_KM[trials[:, globe.LEVEL].astype(np.int64)], _SLACK_S * trials[:, globe.SCALE]
    return [
        Start(*row) for row in np.column_stack([_angles(trials), depth_km, trials[:, globe.ORIGIN], slack_s]).tolist()
    ]


def at_place(curves: Floats, rows: Floats, place_km: Floats, depth_km: float) -> Start:
    """Return the start at an Earth-centred place that the user named."""
    trials = _trials(_unit_vectors(place_km[None]), np.abs(_DEPTHS_KM - depth_km).argmin(keepdims=True))
    globe.descend(curves, _chosen(rows, 0.0), trials, 0)
    latitude, longitude = _angles(trials)[0].tolist()
    return Start(latitude, longitude, depth_km, trials[0, globe.ORIGIN], _SLACK_S * trials[0, globe.SCALE])


def _chosen(rows: Floats, era_s: float) -> Floats:
    """Choose the readings to search with, the nearest station's first: early ones, and others from all sides."""
    rows = rows[(rows[:, at.GIVEN_WEIGHT] > 0) & (rows[:, at.IS_REPEAT] == 0)]
    is_named = rows[:, at.READ_AS] != UNNAMED
    if is_named.sum() >= 4:
        rows = rows[is_named]
    rows = rows[np.argsort(rows[:, at.SECONDS], kind="stable")]
    phase, station = rows[:, at.READ_AS].astype(np.int64), rows[:, at.STATION] * 2 + rows[:, at.OWN_CLOCK]
    is_interval = phase == S_MINUS_P
    _, first, of_row = np.unique(np.where(is_interval, -1, station), return_index=True, return_inverse=True)
    first, own_clock = first[of_row], rows[:, at.OWN_CLOCK] > 0
    is_first = first == np.arange(len(rows))
    phase = np.where(is_interval, S, np.where(phase == UNNAMED, P, phase))
    wave = np.take(WAVES, phase)

    readings = np.zeros((len(rows), globe.COLUMNS))
    readings[:, :3], readings[:, globe.PHASE] = _unit_vectors(rows), phase
    readings[:, globe.SECONDS] = rows[:, at.SECONDS] - own_clock * rows[first, at.SECONDS]
    readings[:, globe.LESS] = np.where(is_interval, P, np.where(own_clock, phase[first], -1))
    readings[:, globe.SIGMA] = np.hypot(1.5, era_s) * np.where(ARE_FIRST_ONSETS[phase], 1 + 1.5 * wave, 4.0)
    is_p = is_first & (wave == P) & ~own_clock & ARE_FIRST_ONSETS[phase]
    is_other = ~is_p & ~(own_clock & is_first)
    is_s = is_other & (np.take(FIRST, phase) == S)
    chosen = [_some(readings, np.flatnonzero(is_p), _MOST_P)]
    chosen.append(_some(readings, np.flatnonzero(is_s), _MOST_OTHERS + _MOST_P - len(chosen[0])))
    chosen.append(np.flatnonzero(is_other & ~is_s)[: max(_MOST_OTHERS + 2 - sum(map(len, chosen)), 0)])
    readings = readings[np.concatenate(chosen)]
    if len(chosen[0]) >= 5 and readings[1, globe.SECONDS] - readings[0, globe.SECONDS] > 40:
        # The earliest time may be a minute's slip. The next is then nearest, and if not, is a fair centre all the same.
        readings[:2] = readings[1::-1].copy()
    return readings


def _some(readings: Floats, among: Ints, most: int) -> Ints:
    if len(among) <= most:
        return among
    far_apart = np.zeros(most // 3 + 1, np.int64)
    globe.spread_out(readings[among], far_apart)
    by_time = ((len(among) - 1) * np.linspace(0, 1, most - most // 3) ** 2).astype(np.int64)
    return among[np.union1d(far_apart, np.maximum(by_time, np.arange(len(by_time))))]


def _trials(places: Floats, levels: Ints) -> Floats:
    trials = np.zeros((len(places), len(levels), globe.TRIAL_COLUMNS))
    trials[:, :, :3], trials[:, :, globe.LEVEL] = places[:, None], levels
    return trials.reshape(-1, globe.TRIAL_COLUMNS)


def _best_apart(trials: Floats, count: int, apart_km: float, centre: Floats | None = None) -> Floats:
    """Take the best trials that are not near a better one. What is near grows with the distance from a centre."""
    trials, kept = trials[np.argsort(trials[:, globe.LOSS], kind="stable")[:300]], []
    while len(trials) and len(kept) < count:
        kept.append(best := trials[0])
        within = apart_km / MEAN_RADIUS_KM + (0 if centre is None else 0.7 * np.sqrt(((best[:3] - centre) ** 2).sum()))
        trials = trials[((trials[:, :3] - best[:3]) ** 2).sum(axis=1) > within**2]
    return np.array(kept)


@cache
def _globe(count: int = 1200) -> Floats:
    """Return places that cover the globe evenly, about 650 km apart, along Fibonacci's spiral."""
    z, turn = (2 * np.arange(count) + 1) / count - 1, np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])


@cache
def _rings(count: int = 360) -> Floats:
    """Return ever sparser places from 8 to 2,500 km round a centre, as their parts up, east and north."""
    angle, turn = np.geomspace(8, 2500, count) / MEAN_RADIUS_KM, np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([np.cos(angle), np.sin(angle) * np.sin(turn), np.sin(angle) * np.cos(turn)])


def _unit_vectors(sensors: Floats) -> Floats:
    return sensors[:, :3] / np.sqrt((sensors[:, :3] ** 2).sum(axis=1, keepdims=True))


def _east_and_north(place: Floats) -> tuple[Floats, Floats]:
    longitude, ring = np.arctan2(place[1], place[0]), np.hypot(place[0], place[1])
    sine, cosine = np.sin(longitude), np.cos(longitude)
    return np.array([-sine, cosine, 0.0]), np.array([-place[2] * cosine, -place[2] * sine, ring])


def _angles(places: Floats) -> Floats:
    """Return the geographic latitude and the longitude of unit vectors, in radians."""
    x, y, z = places[:, :3].T
    return np.column_stack([np.arctan2(z, (1 - ECCENTRICITY_SQUARED) * np.hypot(x, y)), np.arctan2(y, x)])
