"""Moves linked events, step by step, until their differential times fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...earth.arrays import Flags, Floats, Ints, sums
from ...earth.ellipsoid import cartesian_km
from ...earth.geodesy import moved, offset_km
from ...earth.model import VelocityModel
from ...progress import track
from . import link_legs, link_weights
from .link_system import DRIFT_KM, LinkSystem
from .link_weights import Weights
from .links import Links
from .start import Start

_FOLLOWERS_SAY = 1e-3
_UNTOLD_DEPTH_KM = 10.0  # A depth with a larger error may be anywhere in the crust.
_HELD_KM = 1e-4
_USUAL_DRIFT_KM = (2.0, 2.0, 4.0)  # East, north and down. A routine depth is about twice as uncertain as its epicentre.


@dataclass(frozen=True, eq=False)
class Relocated:
    """The events after the last step, and the system of their links there."""

    places: Floats
    origin_s: Floats
    system: LinkSystem
    weights: Weights
    residual_s: Floats
    is_held: Flags
    """Whether the links could not tell an event's depth, so that it has that of its start."""
    ground_km: float
    history: pd.DataFrame

    def per_event(self, values: Floats | Flags) -> Floats:
        """Sum the links' values for each event that is in them."""
        return sums(self.system.linked.events.ravel(), np.repeat(values, 2), len(self.places))

    @cached_property
    def kept(self) -> Flags:
        return self.per_event(self.weights.weight) > 0


def in_space_km(places: Floats) -> Floats:
    """Turn latitudes, longitudes and depths into points that are as far apart as the hypocentres are."""
    return np.column_stack([cartesian_km(*np.radians(places[:, :2]).T), places[:, 2]])


def relocated(
    start: Start, model: VelocityModel, link: Callable[[Floats], Links], within_km: float, steps: int, plain: bool
) -> Relocated:
    """Take the steps. `link` forms the links of events at these points, which `in_space_km` gives."""
    observations, places, origin_s = start.observations, start.places, start.origins_s(model)
    count, linked = len(places), link(in_space_km(places))
    ground_km = -np.max(observations.sites["elevation_m"].fillna(0).to_numpy(), initial=-11_000) / 1000
    ground_km = max(ground_km, model.fluids.sea_floor_km)
    say, drift_km = np.ones(count), np.full((count, 3), DRIFT_KM)
    if not plain:
        say[~start.sound], drift_km[:] = _FOLLOWERS_SAY, _USUAL_DRIFT_KM
        errors_km = start.alone[["horizontal_error_km", "horizontal_error_km", "depth_error_km"]].to_numpy()
        errors_km = np.where(np.isnan(errors_km), _UNTOLD_DEPTH_KM, errors_km)
        drift_km[start.is_regional] = errors_km[start.is_regional].clip(_USUAL_DRIFT_KM)
    region, settled = _regions(places, within_km), steps // 4

    drifted_km, is_held, history = np.zeros((count, 3)), np.zeros(count, bool), []
    weights: Weights | None = None
    for step in track(range(steps + 1), "Relocating pairs", steps + 1):
        points_km, progress = in_space_km(places), min(step / (0.6 * steps), 1.0)
        if not plain and 0 < step == settled:
            # The start's errors are as large as a knot of events, so the first neighbours were not the true ones.
            linked, weights = link(points_km), None
        slopes, residual_s = _residuals(start, model, linked, places, origin_s)
        pair, ends = linked.pairs
        apart_km = np.linalg.norm(points_km[ends[:, 0]] - points_km[ends[:, 1]], axis=1)[pair]
        if plain:
            weights = link_weights.by_link(linked, residual_s, apart_km, progress)
        else:
            if weights and step > settled and len(ends):
                weight = weights.weight * say[ends].min(axis=1)[pair]
                offsets_km = _offsets_km(places[ends[:, 1]], places[ends[:, 0]])
                residual_s -= link_weights.trends_s(linked, slopes, residual_s, weight, offsets_km, region)
            weights = link_weights.by_pick(linked, residual_s, apart_km, progress, say)
        history.append({"step": step, **_scatter(linked, residual_s, weights.weight)})
        system = LinkSystem.of(linked, slopes, weights.weight, count, say, drift_km)
        if step == steps or not weights.weight.any():
            break
        if not plain and step == steps // 2:
            is_held = (system.depth_error_km() > np.maximum(drift_km[:, 2], _UNTOLD_DEPTH_KM)) & (
                places[:, 2] > ground_km + 1e-9
            )
            drift_km[is_held, 2] = _HELD_KM
            system = LinkSystem.of(linked, slopes, weights.weight, count, say, drift_km)
        change = system.solve(residual_s, drifted_km)
        change[is_held, 3] = -drifted_km[is_held, 2]
        change[:, 3] = np.maximum(change[:, 3], np.nan_to_num(ground_km - places[:, 2]))
        places[:, :2] = np.column_stack(moved(places[:, 0], places[:, 1], change[:, 1], change[:, 2]))
        places[:, 2] += change[:, 3]
        origin_s += change[:, 0]
        drifted_km += change[:, 1:]
    assert weights
    return Relocated(places, origin_s, system, weights, residual_s, is_held, ground_km, pd.DataFrame(history))


def _offsets_km(places: Floats, to: Floats) -> Floats:
    return np.column_stack([*offset_km(*places[:, :2].T, *to[:, :2].T), to[:, 2] - places[:, 2]])


def _regions(places: Floats, within_km: float) -> Ints:
    """Number the cubes, each as wide as the reach of one event's links, in which the events lie."""
    points_km = pd.DataFrame(in_space_km(places))
    cubes = ((points_km - points_km.median()) / (2 * within_km)).round().fillna(0)
    return cubes.groupby(list(cubes)).ngroup().to_numpy()


def _residuals(
    start: Start, model: VelocityModel, linked: Links, places: Floats, origin_s: Floats
) -> tuple[Floats, Floats]:
    """Return each leg's derivatives by origin time, east, north and depth, and each link's double difference."""
    slopes, timed = link_legs.traced(start.observations, model, places, linked.rays), link_legs.are_timed(linked.rays)
    computed_s = slopes[:, 0] + timed * origin_s[linked.rays["event"]]
    slopes[:, 0] = timed
    return slopes, linked.seconds - computed_s[linked.legs[:, 0]] + computed_s[linked.legs[:, 1]]


def _scatter(linked: Links, residual_s: Floats, weight: Floats) -> dict[str, float]:
    kinds = {"pick_rms_s": ~linked.correlated, "correlated_rms_s": linked.correlated}
    return {
        name: np.sqrt(np.average(residual_s[kind] ** 2, weights=weight[kind]))
        for name, kind in kinds.items()
        if weight[kind].any()
    }
