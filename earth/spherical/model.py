"""The model of a whole, radially layered Earth."""

from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...errors import BadOption, NotFound
from ...messages import Message
from ..arrays import Flags, Floats
from ..built_in_names import BUILT_IN_MODELS
from ..fluids import Fluids
from ..model import Arrivals, LayeredModel, Positions, VelocityModel
from ..phases import PHASES, S_MINUS_P, UNNAMED, WAVES, P
from . import profile
from .bearings import KM_PER_DEGREE, geocentric_deg
from .cache import tables_of
from .cover import cover_of
from .medium import SphericalMedium, mark_existing, times_on_sphere_s
from .profile import DEPTH, VP, VS


@dataclass(frozen=True, eq=False)
class SphericalModel(VelocityModel):
    """A whole Earth whose speeds run linearly from knot to knot. A depth that stands twice is a discontinuity.

    Parameters
    ----------
    depth_km, vp_km_s, vs_km_s
        The knots, from the top down to the core or the centre. Vs is 0 in the outer core.
    name
        What runs and messages call the model.
    sea_floor_km
        The depth above which there is water, so that no source lies there and no sensor there has an S.

    Examples
    --------
    >>> model = SphericalModel.built_in("ak135")
    >>> model.travel_time_s("PcP", distance_km=[0, 5000], source_depth_km=10).round(1)
    array([509.9, 596.4])
    """

    depth_km: Floats
    vp_km_s: Floats
    vs_km_s: Floats
    name: str = "model"
    sea_floor_km: float | None = field(default=None, kw_only=True)

    is_spherical: ClassVar[bool] = True

    def __post_init__(self) -> None:
        columns = [np.array(column, float, ndmin=1) for column in (self.depth_km, self.vp_km_s, self.vs_km_s)]
        knots = _checked(self.name, columns)
        for attribute, column in zip(("depth_km", "vp_km_s", "vs_km_s"), knots.T, strict=True):
            object.__setattr__(self, attribute, column.copy())

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the tables, which a worker loads or fills once for itself."""
        return {name: value for name, value in vars(self).items() if name != "medium"}

    @staticmethod
    def built_in(name: str) -> "SphericalModel":
        """Return `ak135`, `iasp91` or `jb`, which is Jeffreys and Bullen's model."""
        return built_in(name)

    @staticmethod
    def of_layers(name: str, layers: pd.DataFrame) -> "SphericalModel":
        """Return the model of stored layers for which `is_whole_earth` holds.

        The table has `top_km`, `vp_km_s` and `vs_km_s`. Where its `notes` hold the knots of a `.tvel` or `.nd` file,
        their gradients are used. Other layers are constant, and the last reaches the centre. Small steps within the
        core are taken for a gradient.
        """
        knots = profile.knots_of_layers(layers)
        if knots[-1, DEPTH] == layers["top_km"].max() >= profile.LEAST_MANTLE_KM:
            knots = profile.with_smooth_core(profile.tidied(profile.to_centre(knots)))
        return SphericalModel(knots[:, DEPTH], knots[:, VP], knots[:, VS], name)

    def under(self, local: LayeredModel) -> "SphericalModel":
        """Return this model with local layers in place of its crust and uppermost mantle, named `LOCAL+THIS`.

        A last layer of mantle merges into this model by 120 km, or 50 km below its top if that is deeper. A last
        layer of crust ends at this model's Moho.
        """
        knots = profile.spliced(profile.knots_of_layers(local.layers), local.crust.moho_km < np.inf, self._knots)
        floor_km = local.fluids.sea_floor_km if local.fluids.sea_floor_km > -np.inf else None
        name = f"{local.name}+{self.name}"
        return SphericalModel(knots[:, DEPTH], knots[:, VP], knots[:, VS], name, sea_floor_km=floor_km)

    @property
    def fluids(self) -> Fluids:
        """The sea of a local model on top. The core is left out, since each phase has its own way past it."""
        return Fluids() if self.sea_floor_km is None else Fluids(np.array([-np.inf]), np.array([self.sea_floor_km]))

    @property
    def _knots(self) -> Floats:
        return np.column_stack([self.depth_km, self.vp_km_s, self.vs_km_s])

    @cached_property
    def medium(self) -> SphericalMedium:
        """The tables as kernels take them. They are filled on first use, and kept on disk."""
        return _medium(self._knots.tobytes(), self.name)

    @cached_property
    def phases(self) -> tuple[str, ...]:
        """The phases that have rays in this model. One with no inner core, for instance, lacks PKiKP."""
        has_sheets = self.medium.members[:, 0] >= 0
        return tuple(name for code, name in enumerate(PHASES) if has_sheets[code] or code in (S_MINUS_P, UNNAMED))

    @property
    def knots(self) -> pd.DataFrame:
        """The knots as a table of `depth_km`, `vp_km_s` and `vs_km_s`. A line through them draws the model."""
        return pd.DataFrame(self._knots, columns=["depth_km", "vp_km_s", "vs_km_s"])

    @property
    def layers(self) -> pd.DataFrame:
        """The model as a table of constant layers, each with the mean of the speeds at two neighbouring knots."""
        knots = self._knots
        thick = np.flatnonzero(np.diff(self.depth_km) > 0)
        means = (knots[thick] + knots[thick + 1]) / 2
        return pd.DataFrame({"top_km": self.depth_km[thick], "vp_km_s": means[:, VP], "vs_km_s": means[:, VS]})

    @property
    def search_depths_km(self) -> Floats:
        """The discontinuities, on which a source's head waves come soonest, and a spread of depths between them."""
        jumps_km = self.depth_km[1:][np.diff(self.depth_km) == 0]
        return np.union1d(super().search_depths_km, jumps_km[jumps_km < 700])

    def make_medium(self, latitude: Floats, longitude: Floats, depth_km: Floats) -> SphericalMedium:
        """Return the tables, which are the same for all sensors."""
        return self.medium

    def arrivals(self, phase: str, source: Positions, sensor: Positions) -> Arrivals:
        """Compute times and gradients with the corrections for ellipticity and height. See `VelocityModel.arrivals`.

        They are NaN where the phase does not exist.
        """
        found = super().arrivals(phase, source, sensor)
        is_there = self.exists(phase, KM_PER_DEGREE * geocentric_deg(*source[:2], *sensor[:2]), source[2])
        return Arrivals(*(np.where(is_there, column, np.nan) for column in found))

    def exists(self, phase: str, distance_km: ArrayLike, source_depth_km: ArrayLike) -> Flags:
        """Tell where a phase exists. The distance is along a sphere of 6,371 km, and the arguments broadcast."""
        shape, (distance_deg, depth_km) = _flattened(distance_km, source_depth_km)
        found = np.empty(len(depth_km), bool)
        mark_existing(self.medium, self._code_of(phase), distance_deg, depth_km, found)
        return found.reshape(shape)

    def travel_time_s(
        self, phase: str, distance_km: ArrayLike, source_depth_km: ArrayLike, station_depth_km: ArrayLike = 0.0
    ) -> Floats:
        """Compute times along a sphere of 6,371 km, with no correction for ellipticity, as published tables give them.

        The arguments broadcast, and a station on a hill has depth < 0. A time is NaN where the phase does not exist.
        """
        time_s = self._continued_s(phase, distance_km, source_depth_km, station_depth_km)
        is_there = self.exists(phase, distance_km, source_depth_km)
        if self.fluids and WAVES[self._code_of(phase)] != P:
            is_there = is_there & ~self.fluids.part(source_depth_km, station_depth_km)
        return np.where(is_there, time_s, np.nan)

    def times_by_azimuth_s(
        self, phase: str, sensor: tuple[float, float, float], distance_km: ArrayLike, source_depth_km: ArrayLike
    ) -> Floats:
        """Compute the times for one azimuth, which stands for all. They size a search, so they are always finite."""
        return self._continued_s(phase, distance_km, source_depth_km, sensor[2])[None]

    def _continued_s(self, phase: str, distance_km: ArrayLike, source_km: ArrayLike, sensor_km: ArrayLike) -> Floats:
        shape, (distance_deg, depth_km, sensor_depth_km) = _flattened(distance_km, source_km, sensor_km)
        time_s = np.empty(len(depth_km))
        times_on_sphere_s(self.medium, self._code_of(phase), distance_deg, depth_km, sensor_depth_km, time_s)
        return np.where(np.isfinite(distance_deg + depth_km + sensor_depth_km), time_s, np.nan).reshape(shape)


@cache
def built_in(name: str) -> SphericalModel:
    """Return one of `BUILT_IN_MODELS`."""
    if name not in BUILT_IN_MODELS:
        raise NotFound.among("model", name, list(BUILT_IN_MODELS))
    knots = profile.built_in_knots(name)
    return SphericalModel(knots[:, DEPTH], knots[:, VP], knots[:, VS], name)


@lru_cache(maxsize=6)
def _medium(knots: bytes, name: str) -> SphericalMedium:
    """Share the tables among the copies of a model that a worker unpickles, one with each task."""
    table = np.frombuffer(knots).reshape(-1, 3)
    return SphericalMedium(**tables_of(table, name), cover=cover_of(table))


def _flattened(distance_km: ArrayLike, *depths_km: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    """Return the common shape, and flat arrays of the angle the short way round, in degrees, and of the depths."""
    arrays = np.broadcast_arrays(distance_km, *depths_km)
    distance_km, *rest = (np.array(array, float).ravel() for array in arrays)
    with np.errstate(invalid="ignore"):
        angle_deg = np.abs(distance_km) / KM_PER_DEGREE % 360
    return arrays[0].shape, [np.minimum(angle_deg, 360 - angle_deg), *rest]


def _checked(name: str, columns: list[Floats]) -> Floats:
    """Return the tidied knots, or say why they are no whole Earth."""
    if len({column.shape for column in columns}) > 1 or columns[0].ndim > 1 or not np.isfinite(columns).all():
        template = "Model {model} needs a depth, a Vp and a Vs for each of its knots."
        raise BadOption(Message("knots-incomplete", template, model=name))
    knots = np.column_stack(columns)
    if (np.diff(knots[:, DEPTH]) < 0).any():
        raise BadOption(Message("knots-unordered", "The depths of model {model} must not decrease.", model=name))
    if not ((knots[:, VS] >= 0) & (knots[:, VS] < knots[:, VP])).all():
        template = "Every knot of model {model} needs a Vs that is less than its Vp, and not negative."
        raise BadOption(Message("knot-speeds-impossible", template, model=name))
    if (deepest_km := knots[:, DEPTH].max(initial=0)) < profile.LEAST_MANTLE_KM:
        template = "Model {model} ends at {depth_km:g} km, but a model of the whole Earth must reach the core."
        raise BadOption(Message("model-short-of-core", template, model=name, depth_km=float(deepest_km)))
    knots = profile.tidied(knots)
    if (fluid_km := profile.core_km(knots)[0]) is not None and fluid_km < profile.LEAST_MANTLE_KM:
        template = "Model {model} has Vs 0 at {depth_km:g} km. In a whole Earth only the sea and the core may be fluid."
        raise BadOption(Message("fluid-above-core", template, model=name, depth_km=fluid_km))
    return knots
