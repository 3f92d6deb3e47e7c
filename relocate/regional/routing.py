"""Decides which events of a local model need more than the quick kernel's first arrivals."""

from dataclasses import replace

import numpy as np

from ...catalogue.observations import Observations
from ...earth import tracing
from ...earth.arrays import Flags, Floats, Ints
from ...earth.ellipsoid import cartesian_km
from ...earth.model import VelocityModel
from ...earth.phases import FIRST, PG, PHASES, S_MINUS_P, SG
from ...messages import Message
from ..kernels import hypocentres as kernel
from ..kernels.regional import time_rays

LOCAL_KM = 250.0
"""Beyond this, first arrivals have run through the mantle, and are far less certain than those of near stations."""
_LEAST_LAG_S = 0.25  # A branch that is no later than this after the first arrival is read as one onset with it.
_DISTANCE = kernel.READING_COLUMNS.index(tracing.DISTANCE)


def are_regional(observations: Observations, settings: kernel.Settings) -> Flags:
    """Mark the events whose stations lie so far apart that some must be beyond `LOCAL_KM` of any epicentre."""
    if settings.far_km <= LOCAL_KM or not settings.robust:
        return np.zeros(len(observations.events), bool)
    return spans_km(observations, 2 * LOCAL_KM) > 2 * LOCAL_KM


def spans_km(observations: Observations, least_km: float) -> Floats:
    """Return about how far apart each event's stations in use lie, or 0 if all sites are within `least_km`."""
    spans = np.zeros(len(observations.events))
    places_km = cartesian_km(*np.radians(observations.sites[["latitude", "longitude"]].to_numpy(float)).T)
    if not len(places_km) or np.linalg.norm(np.ptp(places_km, axis=0)) <= least_km:
        return spans
    used = observations.rows[observations.rows["weight"] > 0]
    events, first = np.unique(used["event"], return_index=True)
    if len(events):
        # Along the best of these directions, any span shows four fifths of its length or more.
        directions = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1], [1, 1, -1], [1, -1, 1], [-1, 1, 1]])
        for direction in directions / np.linalg.norm(directions, axis=1, keepdims=True):
            along_km = (places_km @ direction)[used["site"].to_numpy()]
            extent_km = np.maximum.reduceat(along_km, first) - np.minimum.reduceat(along_km, first)
            spans[events] = np.maximum(spans[events], extent_km)
    return spans


def needs_regional(
    observations: Observations, model: VelocityModel, settings: kernel.Settings, by_event: Floats, by_reading: Floats
) -> Flags:
    """Mark the events whose clocks, distances or names matter, judged at the quick kernel's solutions."""
    rows, distance_km = observations.rows, by_reading[:, _DISTANCE]
    event, phase, has_weight = rows["event"].to_numpy(), rows["phase"].to_numpy(), rows["weight"].to_numpy() > 0
    local_km = LOCAL_KM if settings.robust else model.suits_km
    matters = has_weight & rows["own_clock"].to_numpy()
    if settings.far_km > local_km:
        matters |= has_weight & (distance_km > local_km) & (distance_km < settings.far_km)
    is_placed = np.isfinite(by_event[:, kernel.LATITUDE])
    named = np.flatnonzero(has_weight & (phase > S_MINUS_P))
    named = named[is_placed[event[named]] & ~(distance_km[named] >= settings.far_km)]
    if len(named):
        matters[named] |= _is_later(observations, model, by_event, by_reading, named)
    needed = np.bincount(event[matters], minlength=len(by_event)) > 0
    if not is_placed.all():
        needed |= ~is_placed & (spans_km(observations, LOCAL_KM) > LOCAL_KM)
    return needed


def _is_later(
    observations: Observations, model: VelocityModel, by_event: Floats, by_reading: Floats, at: Ints
) -> Flags:
    """Tell whether the branches that these rows name come clearly after the first arrival."""
    event, site, phase = (observations.rows[name].to_numpy()[at] for name in ("event", "site", "phase"))
    wave = np.take(FIRST, phase)
    medium, sensors = model.for_kernels(
        [], tuple(observations.sites[["latitude", "longitude", "sensor_depth_km"]].to_numpy(float).T)
    )
    lag_s = np.empty(len(at))
    for begin in range(0, len(at), 1 << 16):
        part = slice(begin, begin + (1 << 16))
        rays, sources = np.zeros((len(at[part]), tracing.RAY_COLUMNS)), np.ascontiguousarray(by_event[event[part], :3])
        rays[:, : tracing.SENSOR_COLUMNS], rays[:, tracing.SENSOR_NUMBER] = sensors[site[part]], site[part]
        rays[:, tracing.PHASE] = phase[part]
        time_rays(medium, sources, rays)
        lag_s[part], rays[:, tracing.PHASE] = rays[:, tracing.TIME], np.maximum(wave[part], 0)
        time_rays(medium, sources, rays)
        lag_s[part] -= rays[:, tracing.TIME]
    # A late Pg is what a far station sees best, and a wrong hypocentre can hide it. A head wave inside its crossover
    # is hardly ever seen, so there the name is believed only if the time bears it out.
    is_borne_out = ~(by_reading[at, 0] < lag_s / 2)
    return (lag_s > _LEAST_LAG_S) & (np.isin(phase, (PG, SG)) | is_borne_out)


def with_weights_of(observations: Observations, first: Observations, positions: Ints, is_local: Flags) -> Observations:
    """Give the local events' rows the weights that they had as first arrivals."""
    rows = observations.rows
    local, weight, phase = is_local[rows["event"].to_numpy()], np.zeros(len(rows)), observations.column("phase")
    weight[positions] = first.rows["weight"]
    warnings = observations.warnings
    left_out = local & (rows["weight"].to_numpy() > 0)
    left_out[positions] = False
    if left_out.any():
        template = "Left out {count:#reading} of local events that are not named as first arrivals: {phases:list}."
        names = [PHASES[code] for code in np.unique(phase[left_out])]
        warnings = [*warnings, Message("local-later-phases", template, count=int(left_out.sum()), phases=names)]
    rows = rows.assign(weight=np.where(local, weight, rows["weight"]))
    return replace(observations, rows=rows, warnings=warnings)


def warnings(observations: Observations, model: VelocityModel, too_far: Flags) -> list[Message]:
    """Say what was left out for its distance, unless an earlier solution of these observations has."""
    count = int(np.count_nonzero(too_far))
    if not count or any(warning.code == "beyond-flat-model" for warning in observations.warnings):
        return []
    template = (
        "Left out {count:#reading} from beyond {suits_km:g} km, where the flat layers of {name} are no longer the "
        "Earth. To use them, give {@model=ak135}."
    )
    return [Message("beyond-flat-model", template, count=count, suits_km=model.suits_km, name=model.name)]
